"""What a patch may ask for. docs/patch.md states the same figures."""

SLOTS = 512
MAX_UNIVERSE = 63_999
MAX_PORT_ADDRESS = 32_767
MIN_FPS = 1
MAX_DELAY_MS = 1_000
DMX_PORTS = {"sacn": 5568, "artnet": 6454}  # the protocols that carry universes, and their standard ports
DDP_PORT = 4048

MAX_FILE_BYTES = 4 * 2**20
MAX_UPLOAD_BYTES = 32 * 2**20  # of all the files that the page imports together
MAX_UPLOAD_FILES = 32
MAX_NESTING = 16
MAX_ALIASES = 1_000
MAX_VALUES = 500_000  # counted with aliases expanded
MAX_OUTPUTS = 256
MAX_SCENES = 255  # what one channel can choose from
MAX_FIXTURES = 4_096  # counted with repeats expanded
MAX_LEDS = 250_000
MAX_CELLS = 400_000  # of all grids together, holes included
MAX_UNIVERSES = 2_048
