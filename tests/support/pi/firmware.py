"""Sets a virtual Pi up as the firmware and the kernel would, from config.txt and cmdline.txt.

It is a model, made from Raspberry Pi's documentation and device trees, of the settings that pixelnode uses.
"""

import shutil

# As on a new card, in the parts that matter: audio on, and an overlay whose parameters stay in scope.
STOCK_CONFIG = """\
# Settings of the card's owner
dtparam=audio=on
dtoverlay=vc4-kms-v3d
arm_64bit=1

[cm5]
dtoverlay=dwc2,dr_mode=host
"""
STOCK_CMDLINE = "console=tty1 root=PARTUUID=0a1b2c3d-02 rootfstype=ext4 rootwait\n"
VCGENCMD = '#!/bin/sh\nexec cat "$VIRTUAL_PI_ROOT/firmware/$1$2"\n'
_CORE_MHZ = {"pi3": ("400", "250"), "pi4": ("500", "200"), "pi5": ("910", "500")}


def put(pi, name, content):
    path = pi.root / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())


def boot(pi, board, config=STOCK_CONFIG, cmdline=STOCK_CMDLINE):
    values, overlays = _read_config(board, config)
    words = dict(word.partition("=")[::2] for word in cmdline.splitlines()[0].split())
    put(pi, "boot/firmware/config.txt", config)
    put(pi, "proc/cmdline", cmdline)
    put(pi, "proc/modules", "snd_bcm2835 24576 0 - Live 0x0\n")
    put(pi, "sys/module/snd_bcm2835/parameters/enable_headphones", "NY"[values.get("audio") == "on"] + "\n")
    put(pi, "proc/sys/kernel/osrelease", "6.12.62+rpt-rpi-v8\n")
    put(pi, "firmware/get_throttled", "throttled=0x0\n")
    for key, default in zip(("core_freq", "core_freq_min"), _CORE_MHZ[board], strict=True):
        put(pi, f"firmware/get_config{key}", f"{key}={values.get(key, default)}\n")

    for path in [*pi.root.glob("dev/spidev*"), *pi.root.glob("dev/leds*"), *pi.root.glob("sys/**/bufsiz")]:
        path.unlink()
    for node in pi.root.glob("proc/device-tree/ws2812_pio@*"):
        shutil.rmtree(node)
    shutil.rmtree(pi.root / "sys/class/drm/card1-DPI-1", ignore_errors=True)
    if {"vc4-kms-v3d", "pixelnode-dpi"} <= {name for name, _ in overlays}:
        put(pi, "sys/class/drm/card1-DPI-1/status", "connected\n")
    if values.get("spi") == "on":
        put(pi, "dev/spidev0.0", "")
        put(pi, "sys/module/spidev/parameters/bufsiz", words.get("spidev.bufsiz", "4096") + "\n")
    for name, parameters in overlays:
        if name == "ws2812-pio" and board == "pi5":
            _add_led_device(pi, parameters)


def _read_config(board, config):
    values, overlays, applies = {}, [], True
    for line in config.splitlines():
        key, _, value = line.partition("#")[0].strip().partition("=")
        if key.startswith("["):
            applies = key in ("[all]", f"[{board}]")
        elif applies and key == "dtoverlay":
            name, *parameters = value.split(",")
            overlays.append((name, dict(each.partition("=")[::2] for each in parameters)))
        elif applies and key == "dtparam":
            name, _, setting = value.partition("=")
            # The graphics overlay has an `audio` of its own, which hides the board's until the next overlay.
            if not (name == "audio" and overlays and overlays[-1][0] == "vc4-kms-v3d"):
                values[name] = setting
        elif applies:
            values[key] = value
    return values, overlays


def _add_led_device(pi, parameters):
    node = f"proc/device-tree/ws2812_pio@{int(parameters['gpio']):x}"
    put(pi, f"{node}/dev-name", parameters["dev_name"] + "\0")
    put(pi, f"{node}/rpi,num-leds", int(parameters["num_leds"]).to_bytes(4, "big"))
    put(pi, f"{node}/rpi,brightness", int(parameters.get("brightness", 255)).to_bytes(4, "big"))
    if "rgbw" in parameters:
        put(pi, f"{node}/rpi,rgbw", "")
    put(pi, f"dev/{parameters['dev_name']}", "")
