"""A title and a line of help for each key, by its section. They reach editors through the schema."""

from typing import Any

_Described = dict[str, tuple[str, str]]

_ADDRESS: _Described = {
    "universe": ("Universe", "The number that the desk sends."),
    "channel": ("Channel", "Counted from 1."),
}
_WIRING: _Described = {
    "wiring": ("Wiring", "Serpentine runs back and forth. Progressive runs the same way each time."),
    "start": ("Starts at", "The corner where the data wire goes in, seen from the front."),
    "direction": ("Runs along", "Whether the wire follows the rows or the columns."),
}
_INPUT: _Described = {
    "port": ("UDP port", "Leave it, unless the desk sends to another."),
    "timeout": ("Timeout", "Seconds of silence after which a desk counts as lost."),
    "interface": ("Interface", "Listen on this one only, such as eth0."),
    "allow": ("Allowed senders", "Addresses or networks, such as 192.0.2.0/24. Others are ignored."),
}
_LOSS = ("On loss", "What shows when the desk stops. Without it, the last look is held.")
_SHARED: _Described = {
    "order": ("Colour order", "The order in which the LEDs take their colours. Default: the chip's."),
    "channels": ("Desk channels", "What the desk sends for one pixel, such as rgb, rgbw, dimmer or rgb16."),
    "pixels_per_universe": ("Pixels per universe", "Default: as many as fit."),
    "split_pixels": ("Split pixels", "Use all 512 channels, even if a pixel then lies in two universes."),
    "channels_per_universe": ("Channels per universe", "Split pixels over shorter universes, such as 510."),
    "brightness": ("Brightness", "From 0 to 1, or a percentage such as 80%."),
    "gamma": ("Gamma", "About 2.2 makes fades look even."),
    "white_balance": ("White balance", "The share of red, green, blue and, if given, white."),
    "extract_white": (
        "Extract white",
        "For RGBW LEDs under an RGB desk: what the colours share goes to white.",
    ),
    "dither": ("Dither", "Smooths dim fades, but can shimmer on camera."),
    "supply": ("Supply", "The name of the power supply that feeds this."),
    "color_ma": ("Current of a colour", "In mA, at full. Default: the chip's."),
    "white_ma": ("Current of white", "In mA, at full."),
    "idle_ma": ("Current when dark", "In mA, for each LED."),
    "volts": ("Volts", "Only used to work out the watts."),
}

_DESCRIPTIONS: dict[str, _Described] = {
    "Patch": {
        "version": ("Format version", "The format of this file."),
        "name": ("Name", "What desks and this page call the node. Default: its host name."),
        "fps": ("Frame rate", "Frames a second. Default: 40, or what the longest line allows."),
        "clock": ("Clock", "Fixed keeps its own rate, locked takes the desk's, and desk follows each frame."),
        "delay_ms": ("Delay", "With a locked clock: how many milliseconds the LEDs run behind the desk."),
        "inputs": ("Inputs", "The protocols to listen for. Default: sACN and Art-Net."),
        "merge": ("Merge", "Between desks of equal priority: the highest level, or the latest."),
        "on_loss": _LOSS,
        "universes": ("Rules for single universes", "Universes that do something else on a loss."),
        "master": ("Grand master", "One desk channel that dims everything. It is 0 until the desk sends it."),
        "scenes": (
            "Scenes",
            "Colours, effects and FSEQ files that play without a desk. The Monitor view makes them.",
        ),
        "idle": ("Idle scene", "The name of the scene that plays wherever no desk sends."),
        "scene_select": ("Scene select", "A desk channel: 0 is the desk's own pixels, 1 the first scene."),
        "web": ("Monitor", "The page and the API."),
        "hat": ("HAT", "The board on the Pi whose ports the outputs name."),
        "supplies": ("Power supplies", "Each has a current limit that its outputs share."),
        "outputs": ("Outputs", "The lines of LEDs."),
    },
    "Output": _SHARED
    | {
        "name": ("Name", "Any name that helps you to find the line."),
        "gpio": ("Pin", "The GPIO with the data wire."),
        "driver": ("Driver", "Auto suits most rigs. DDP, sACN and Art-Net send to another controller."),
        "host": ("Host", "The address or name of the controller to send to."),
        "port": ("Port", "The port of the HAT, in place of a pin; or the other controller's UDP port."),
        "first_universe": ("First universe", "The other controller's first universe, for sACN and Art-Net."),
        "chip": ("Chip", "The kind of LED."),
        "khz": ("Data rate", "In kHz. Only very old strips need 400."),
        "clock_khz": ("Clock rate", "In kHz, for chips with a clock wire."),
        "reset_us": ("Reset gap", "The least pause between frames, in microseconds."),
        "invert": ("Invert", "For a level shifter that inverts."),
        "dma": ("DMA channel", "Leave it, unless a note names another."),
        "max_amps": ("Current limit", "In amps: a little under what the supply and the wires can give."),
        "fixtures": ("Fixtures", "What is on the line, in wiring order."),
    },
    "Fixture": _SHARED
    | {
        "name": ("Name", "Each fixture has a name of its own."),
        "pixels": ("Pixels", "The number of LEDs in a strip."),
        "skip": ("Dark LEDs", "So many LEDs stay dark, and take no channels."),
        "matrix": ("Matrix", "A rectangle of LEDs. The desk sees it row by row, from the top left."),
        "ring": ("Ring", "One ring, or several about one centre."),
        "map": ("Map", "Rows of LED numbers, counted from 0. -1 is a hole."),
        "points": ("Points", "An x and a y for each LED. With null in their place, it stays dark."),
        "layout": ("Layout file", "A file in the patch's folder that gives the shape."),
        "universe": ("Universe", "The number that the desk sends. Default: it follows the fixture before."),
        "channel": ("Channel", "The first channel, from 1. It needs a universe."),
        "show_channel": (
            "Show channel",
            "The fixture's first channel in the FSEQ files of an xLights or FPP show. Import fills it in.",
        ),
        "mirror": ("Mirror of", "The name of a fixture above, whose channels this one shows too."),
        "reverse": ("Reverse", "The wire goes in at the other end."),
        "group": ("Group", "One desk pixel drives this many neighbours."),
        "desk_order": ("Desk order", "Layout is as seen from the front. Wiring is one row, along the wire."),
        "repeat": ("Repeat", "Several equal fixtures in a row."),
        "controls": (
            "Controls",
            "A dimmer, a strobe, a colour and effects for the whole fixture, at their own address.",
        ),
        "position": ("Position", "Where it is drawn. This changes no address."),
    },
    "Matrix": _WIRING
    | {
        "width": ("Width", "LEDs across one panel."),
        "height": ("Height", "LEDs down one panel."),
        "tiles": ("Tiles", "Equal panels, chained into a larger one."),
    },
    "Tiles": _WIRING | {"across": ("Across", "Panels side by side."), "down": ("Down", "Rows of panels.")},
    "Ring": {
        "pixels": ("Pixels", "The LEDs of each ring, in wiring order."),
        "start": ("Starts at", "The first LED's angle, in degrees clockwise from the top."),
        "direction": ("Direction", "Seen from the front."),
    },
    "Repeat": {
        "count": ("Copies", "They are named with -1, -2 and so on."),
        "universe_step": ("Universe step", "Each copy starts so many universes after the one before."),
        "skip": ("Dark LEDs", "Between two copies."),
        "alternate": ("Alternate", "Every second copy is reversed."),
    },
    "Position": {
        "x": ("X", "Of the top left corner, in LED spacings to the right."),
        "y": ("Y", "In LED spacings downward."),
        "angle": ("Angle", "In degrees, clockwise."),
        "scale": ("Scale", "The distance between its LEDs."),
    },
    "Inputs": {
        "sacn": ("sACN", "Unicast and multicast."),
        "artnet": ("Art-Net", "Unicast and broadcast."),
        "ddp": ("DDP", "Its bytes run over the fixtures in patch order."),
    },
    "SacnInput": _INPUT
    | {
        "priority_wait": ("Priority wait", "Seconds that a new desk waits for its per-address priorities."),
        "freeze_without_sync": ("Freeze without sync", "Hold the look when a desk's sync packets stop."),
    },
    "ArtnetInput": _INPUT
    | {"offset": ("Offset", "Added to the desk's number: 1 puts Art-Net 0 on universe 1.")},
    "DdpInput": _INPUT
    | {
        "start_channel": ("Start channel", "The sender's number of this node's first one."),
        "channels_per_universe": (
            "Channels per universe",
            "Count by address instead, through universes of this size.",
        ),
    },
    "OnLoss": {
        "fade": ("Fade", "In seconds. 0 is at once."),
        "color": ("Colour", "To fade to, such as #201000. Default: black."),
    },
    "UniverseSettings": {"universe": _ADDRESS["universe"], "on_loss": _LOSS},
    "Master": _ADDRESS,
    "SceneSelect": _ADDRESS,
    "Controls": _ADDRESS
    | {
        "channels": (
            "Channels",
            "Any of dimmer, strobe, color, effect, color2, speed, size, direction and phase.",
        )
    },
    "Scene": {
        "name": ("Name", "Each scene has a name of its own."),
        "file": ("File", "An FSEQ file, found from the patch's folder."),
        "effect": ("Effect", "A scene has a file, a colour or an effect."),
        "color": ("Colour", 'A name such as orange, or "#ff8000". An effect is white without it.'),
        "color2": ("Second colour", "The effect's background. It is black without this."),
        "speed": ("Speed", "In cycles a second. At 0 the effect stands still."),
        "size": ("Size", "As a share of the whole length. At 0 the effect has a size of its own."),
        "direction": (
            "Direction",
            "forward, backward, outward, inward, or degrees: 0 is left to right, and 90 is downward.",
        ),
        "select": (
            "Select value",
            "Its value on the scene select channel. Without it, its place in the list.",
        ),
        "loop": ("Loop", "If not, the last frame stays."),
        "start_channel": (
            "Start channel",
            "Play the file from this channel, over the fixtures in patch order. Usually it is not needed.",
        ),
        "fade": ("Fade", "The seconds in which it comes in."),
    },
    "Supply": {
        "name": ("Name", "Outputs and fixtures name their supply by this."),
        "max_amps": ("Current limit", "In amps: a little under what it gives."),
    },
    "Web": {
        "host": ("Address", "0.0.0.0 opens the page to the network."),
        "port": ("TCP port", "Of the page and the API."),
        "token_file": ("Token file", "A file with the word that guards the controls."),
        "edit": ("Editing", "Whether the page may change the patch and the scenes."),
    },
}


def described(schema: dict[str, Any]) -> dict[str, Any]:
    for name, section in {"Patch": schema, **schema["$defs"]}.items():
        for key, (title, description) in _DESCRIPTIONS.get(name, {}).items():
            section["properties"][key] |= {"title": title, "description": description}
    return schema
