"""Show files, laid out as xLights saves them."""

from xml.sax.saxutils import quoteattr


def element(tag, inner="", /, **attributes):
    pairs = " ".join(f"{key}={quoteattr(str(value))}" for key, value in attributes.items())
    return f"<{tag} {pairs}>{inner}</{tag}>\n"


def model(name, start, kind="Single Line", port=None, **attributes):
    """`port` is a number, or all the settings of the connection."""
    settings = {"Port": port} if isinstance(port, int) else port
    inner = element("ControllerConnection", **({"Protocol": "ws2811"} | settings)) if settings else ""
    usual = {
        "DisplayAs": kind,
        "StringType": "RGB Nodes",
        "Dir": "L",
        "StartSide": "B",
        "LayoutGroup": "Default",
    }
    return element("model", inner, name=name, StartChannel=start, **(usual | attributes))


def line(name, start, nodes, port=None, **attributes):
    return model(name, start, port=port, **({"parm1": 1, "parm2": nodes, "parm3": 1} | attributes))


def controller(name, sizes, protocol="E131", ip="192.0.2.10", keep=1, **attributes):
    """`sizes` gives each universe's size, or for DDP the number of channels."""
    common = {"ComPort": ip, "NetworkType": protocol}
    if isinstance(sizes, int):
        networks = element("network", KeepChannelNumbers=keep, BaudRate=1, MaxChannels=sizes, **common)
    else:
        networks = "".join(
            element("network", BaudRate=n, MaxChannels=size, **common) for n, size in sizes.items()
        )
    return element("Controller", networks, Name=name, Type="Ethernet", IP=ip, Protocol=protocol, **attributes)


def show(controllers, *models):
    head, listed = '<?xml version="1.0" encoding="UTF-8"?>\n', "".join(models)
    return {
        "xlights_networks.xml": f'{head}<Networks computer="desk">\n{controllers}</Networks>\n',
        "xlights_rgbeffects.xml": f"{head}<xrgb>\n<models>\n{listed}</models>\n<modelGroups/></xrgb>\n",
    }
