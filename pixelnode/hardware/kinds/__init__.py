"""The rules of each kind of output: its pins, boot settings, access and wire time."""

from pixelnode.hardware.bus import Kind
from pixelnode.hardware.kinds import clocked, dpi, network, pio, virtual, ws281x

# By the value of `driver`.
KINDS: dict[str, Kind] = {
    "ws281x": Kind(ws281x.plan),
    "pio": Kind(pio.plan),
    "dpi": Kind(dpi.plan),
    "spi": Kind(clocked.plan),
    "ddp": Kind(network.plan_ddp, uses_pins=False, sees_chip=network.plain),
    "sacn": Kind(network.plan_sacn, uses_pins=False, sees_chip=network.plain),
    "artnet": Kind(network.plan_artnet, uses_pins=False, sees_chip=network.plain),
    "virtual": Kind(virtual.plan, uses_pins=False),
}
# What `auto` gives to chips with a clock wire, and to more lines than a board's own driver has.
CLOCKED_DRIVER, MANY_LINES_DRIVER = "spi", "dpi"
