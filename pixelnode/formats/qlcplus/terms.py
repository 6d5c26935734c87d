"""What the reader and the writer of QLC+ workspaces agree on."""

VERSION = "4.12.6"
PANEL_MODEL = "RGBPanel"
DIMMER_MODEL = "Generic"
PANEL_FORMS = ("rgb", "rbg", "grb", "gbr", "brg", "bgr", "rgbw")
PLUGINS = {"sacn": "E1.31", "artnet": "ArtNet"}
UNIVERSE_PARAMETERS = {"sacn": "universe", "artnet": "outputUni"}
FIRST_UNIVERSE = {"sacn": 1, "artnet": 0}  # what QLC+ sends for its first universe, unless told otherwise

# When the node untangles the wiring, the desk's channels no longer show it. A second group, named like
# the fixture's with this ending, then lists the head of each LED along the wire, row by row. A group
# outlives saving in QLC+, which a comment or an element of our own would not.
WIRE_SUFFIX = " (along the wire)"
