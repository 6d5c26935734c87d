/* What the program under test and the scanning process share, in VIRTUAL_PI_ROOT/display/state. */
#include <libdrm/drm.h>
#include <libdrm/drm_fourcc.h>
#include <libdrm/drm_mode.h>

enum { MOST_BUFFERS = 8, BUFFER_BYTES = 8 << 20 };

struct display {
    struct { uint32_t width, height, pitch, is_framebuffer; } buffers[MOST_BUFFERS + 1]; /* by handle, from 1 */
    uint32_t buffer_count;
    struct drm_mode_modeinfo mode;
    _Atomic uint32_t modes_set, shown, pending; /* handles, or 0 */
    uint64_t pending_since_ns, pending_user_data;
};
