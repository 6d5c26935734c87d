/* The DRM side of the virtual Pi, part of virtual_pi.c. It answers on libdrm's own structures, so a caller
 * whose layouts are wrong fails. The card is a FIFO, into which virtual_display.c writes the events. */
#include <sys/file.h>
#include "virtual_display_state.h"

enum { HDMI_CRTC = 71, DPI_CRTC, HDMI_CONNECTOR = 31, DPI_CONNECTOR, HDMI_ENCODER = 41, DPI_ENCODER, FRAMEBUFFERS = 100 };

#define REFUSE(number) return errno = (number), -1
#define ARRAY(address) ((uint32_t *)(uintptr_t)(address))

static int is_card(int fd) {
    char buffer[PATH_MAX];
    struct stat64 opened, card;
    return fd >= 0 && !fstat64(fd, &opened) && S_ISFIFO(opened.st_mode) &&
           !NEXT(stat64)(rooted("/dev/dri/card1", buffer), &card) && card.st_ino == opened.st_ino;
}

static void *map_file(const char *name, size_t length, off64_t offset) {
    char buffer[PATH_MAX];
    int fd = NEXT(open64)(rooted(name, buffer), O_RDWR);
    void *mapped = NEXT(mmap64)(NULL, length, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
    NEXT(close)(fd);
    return mapped;
}

static uint32_t framebuffer_handle(const struct display *display, uint32_t id) {
    uint32_t handle = id - FRAMEBUFFERS;
    return handle <= display->buffer_count && display->buffers[handle].is_framebuffer ? handle : 0;
}

static int create_buffer(struct display *display, struct drm_mode_create_dumb *dumb) {
    if (dumb->bpp != 32 || dumb->flags || display->buffer_count == MOST_BUFFERS) REFUSE(EINVAL);
    dumb->handle = ++display->buffer_count;
    dumb->pitch = 4 * dumb->width + 192; /* padded, as a real one may be */
    dumb->size = (uint64_t)dumb->pitch * dumb->height;
    if (dumb->size > BUFFER_BYTES) REFUSE(ENOMEM);
    display->buffers[dumb->handle] = (__typeof__(*display->buffers)){dumb->width, dumb->height, dumb->pitch, 0};
    void *pixels = map_file("/display/memory", dumb->size, dumb->handle * BUFFER_BYTES);
    memset(pixels, 0, dumb->size);
    return munmap(pixels, dumb->size);
}

static int set_crtc(struct display *display, const struct drm_mode_crtc *crtc) {
    uint32_t handle = framebuffer_handle(display, crtc->fb_id);
    if (!handle || crtc->crtc_id != DPI_CRTC || !crtc->mode_valid || crtc->x || crtc->y) REFUSE(EINVAL);
    if (crtc->count_connectors != 1 || *ARRAY(crtc->set_connectors_ptr) != DPI_CONNECTOR) REFUSE(EINVAL);
    if (crtc->mode.hdisplay > display->buffers[handle].width) REFUSE(ENOSPC);
    if (crtc->mode.vdisplay > display->buffers[handle].height) REFUSE(ENOSPC);
    display->mode = crtc->mode;
    display->pending = 0;
    display->shown = handle;
    display->modes_set++;
    return 0;
}

static int card_ioctl(int fd, uint32_t request, void *argument) {
    static struct display *display;
    if (!display) display = map_file("/display/state", sizeof *display, 0);
    switch (request) {
    case DRM_IOCTL_SET_MASTER: /* it lasts until the last copy of the descriptor is closed */
        for (int attempt = 0; flock(fd, LOCK_EX | LOCK_NB); attempt++) {
            if (attempt == 20) REFUSE(EBUSY);
            NEXT(usleep)(5000); /* the scanning process may just be looking */
        }
        /* The scanning process must first see that the last master has gone. */
        while (display->shown) flock(fd, LOCK_UN), NEXT(usleep)(30000), flock(fd, LOCK_EX);
        display->buffer_count = 0;
        return 0;
    case DRM_IOCTL_MODE_GETRESOURCES: {
        struct drm_mode_card_res *card = argument;
        for (uint32_t i = 0; i < 2; i++) {
            if (i < card->count_crtcs) ARRAY(card->crtc_id_ptr)[i] = HDMI_CRTC + i;
            if (i < card->count_connectors) ARRAY(card->connector_id_ptr)[i] = HDMI_CONNECTOR + i;
            if (i < card->count_encoders) ARRAY(card->encoder_id_ptr)[i] = HDMI_ENCODER + i;
        }
        card->count_crtcs = card->count_connectors = card->count_encoders = 2;
        return 0;
    }
    case DRM_IOCTL_MODE_GETCONNECTOR: {
        struct drm_mode_get_connector *connector = argument;
        uint32_t is_dpi = connector->connector_id - HDMI_CONNECTOR;
        if (is_dpi > 1) REFUSE(ENOENT);
        if (connector->count_encoders) *ARRAY(connector->encoders_ptr) = HDMI_ENCODER + is_dpi;
        connector->count_encoders = 1, connector->count_modes = connector->count_props = 0;
        connector->connector_type = is_dpi ? DRM_MODE_CONNECTOR_DPI : DRM_MODE_CONNECTOR_HDMIA;
        return 0;
    }
    case DRM_IOCTL_MODE_GETENCODER: {
        struct drm_mode_get_encoder *encoder = argument;
        if (encoder->encoder_id - HDMI_ENCODER > 1) REFUSE(ENOENT);
        encoder->possible_crtcs = 1 << (encoder->encoder_id - HDMI_ENCODER);
        return 0;
    }
    case DRM_IOCTL_MODE_CREATE_DUMB:
        return create_buffer(display, argument);
    case DRM_IOCTL_MODE_MAP_DUMB: {
        struct drm_mode_map_dumb *map = argument;
        map->offset = map->handle * BUFFER_BYTES;
        return 0;
    }
    case DRM_IOCTL_MODE_ADDFB2: {
        struct drm_mode_fb_cmd2 *added = argument;
        uint32_t handle = added->handles[0];
        if (!handle || handle > display->buffer_count || added->pixel_format != DRM_FORMAT_XRGB8888) REFUSE(EINVAL);
        if (added->pitches[0] != display->buffers[handle].pitch || added->offsets[0] || added->flags) REFUSE(EINVAL);
        display->buffers[handle].is_framebuffer = 1;
        added->fb_id = FRAMEBUFFERS + handle;
        return 0;
    }
    case DRM_IOCTL_MODE_SETCRTC:
        return set_crtc(display, argument);
    case DRM_IOCTL_MODE_PAGE_FLIP: {
        const struct drm_mode_crtc_page_flip *flip = argument;
        uint32_t handle = framebuffer_handle(display, flip->fb_id);
        if (!handle || flip->crtc_id != DPI_CRTC || flip->flags != DRM_MODE_PAGE_FLIP_EVENT) REFUSE(EINVAL);
        if (display->pending || !display->shown) REFUSE(EBUSY);
        display->pending_since_ns = now_ns(), display->pending_user_data = flip->user_data;
        display->pending = handle;
        return 0;
    }
    }
    REFUSE(ENOTTY);
}

void *mmap64(void *address, size_t length, int protection, int flags, int fd, off64_t offset) {
    if (is_card(fd)) return map_file("/display/memory", length, offset);
    return NEXT(mmap64)(address, length, protection, flags, fd, offset);
}
