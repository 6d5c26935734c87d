/* virtual_display ROOT BOARD EXTRA_CLOCKS: scans out the virtual Pi's display until its input closes.
 *
 * It is a process of its own, as a display outlives the program that drew on it. At each vertical blank it
 * takes up a waiting flip, sends its event, and records what is scanned. virtual_display.py reads that. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include "virtual_display_state.h"

enum { MODE = 1, SCAN, TORN, CONSOLE };
/* A scan has the picture after it, unless that is the same as the last one's. */
struct record { uint64_t start_ns; uint32_t kind, clock_khz, width, row_clocks, rows, pitch, is_flip, length; };

static uint64_t now_ns(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * 1000000000ull + t.tv_nsec;
}

static void *map(const char *name, size_t length) {
    return mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, open(name, O_RDWR), 0);
}

static void note(struct record record, uint32_t kind, const void *picture) {
    static FILE *log;
    if (!log) log = fopen("display/scans", "ab");
    record.kind = kind;
    fwrite(&record, sizeof record, 1, log);
    fwrite(picture, record.length, 1, log);
    fflush(log);
}

static int is_closed(int card) {
    return !flock(card, LOCK_EX | LOCK_NB) && !flock(card, LOCK_UN);
}

/* A Pi 5 counts the sync inside the back porch, and has neither if that is empty. */
static uint32_t row_clocks(const struct drm_mode_modeinfo *mode, const char *board) {
    return !strcmp(board, "pi5") && mode->htotal == mode->hsync_end ? mode->hsync_start : mode->htotal;
}

int main(int count, char **arguments) {
    if (count != 4 || chdir(arguments[1])) return 2;
    struct display *display = map("display/state", sizeof *display);
    const uint8_t *memory = map("display/memory", (MOST_BUFFERS + 1) * BUFFER_BYTES);
    uint8_t *seen = calloc(1, BUFFER_BYTES);
    int card = open("dev/dri/card1", O_RDWR | O_NONBLOCK);
    uint32_t modes_set = 0, scans = 0, shown = 0, size = 0, is_new = 0;
    struct record scan = {0};
    for (;;) {
        int64_t left_ns = shown ? (int64_t)(scan.start_ns - now_ns()) : 1000000;
        struct timespec wait = {0, left_ns > 0 ? left_ns : 0};
        if (ppoll(&(struct pollfd){0, POLLIN, 0}, 1, &wait, NULL)) return 0;
        scan.length = scan.is_flip = 0;
        if (display->modes_set != modes_set) {
            const struct drm_mode_modeinfo *mode = &display->mode;
            modes_set = display->modes_set, shown = display->shown, is_new = 1;
            scan = (struct record){now_ns(), 0, mode->clock, mode->hdisplay, 0, mode->vtotal};
            scan.row_clocks = row_clocks(mode, arguments[2]) + atoi(arguments[3]);
            scan.pitch = display->buffers[shown].pitch, size = scan.pitch * mode->vdisplay;
            note(scan, MODE, NULL);
        }
        if (!shown) continue;
        if (is_closed(card)) {
            char stale[4096];
            while (read(card, stale, sizeof stale) > 0) {}
            scan.start_ns = now_ns();
            note(scan, CONSOLE, NULL);
            shown = display->pending = display->shown = 0;
            continue;
        }
        if (!is_new && memcmp(seen, memory + shown * BUFFER_BYTES, size)) note(scan, TORN, NULL);
        struct drm_event_vblank event = {
            .base = {DRM_EVENT_FLIP_COMPLETE, sizeof event}, .user_data = display->pending_user_data,
            .tv_sec = scan.start_ns / 1000000000, .tv_usec = scan.start_ns % 1000000000 / 1000, .sequence = ++scans};
        if (display->pending && display->pending_since_ns <= scan.start_ns)
            display->shown = shown = display->pending, scan.is_flip = 1;
        if (is_new || memcmp(seen, memory + shown * BUFFER_BYTES, size))
            memcpy(seen, memory + shown * BUFFER_BYTES, scan.length = size);
        note(scan, SCAN, seen);
        if (scan.is_flip) {
            display->pending = 0;
            if (write(card, &event, sizeof event) < 0) return 1;
        }
        is_new = 0;
        scan.start_ns += 1000000ull * scan.row_clocks * scan.rows / scan.clock_khz;
    }
}
