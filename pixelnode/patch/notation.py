"""What to write in place of a value as desks, labels and word processors spell it.

Each function gets the refused text, and gives advice or None. Nothing here is accepted by guessing.
"""

import re

from pixelnode.patch.header import pin_advice

_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}([.,'\u2019 \u202f\u2009][0-9]{3})+")
_LABELLED = re.compile(r"([^\W\d]*)[ .#_-]?([0-9]{1,9}(?:[.,][0-9]{1,9})?) ?([^\W\d]*|%|°)\.?")
_SIZE = re.compile(r"([0-9]{1,6}) ?(?:[x\u00d7*]|by) ?([0-9]{1,6})", re.IGNORECASE)
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019\u201a\u00ab\u00bb"
# Each unit's kind, and its size in the smallest unit of that kind.
_UNITS = {
    "ma": ("current", 1),
    "a": ("current", 1_000),
    "us": ("time", 1),
    "\u00b5s": ("time", 1),
    "ms": ("time", 1_000),
    "s": ("time", 1_000_000),
    "sec": ("time", 1_000_000),
    "min": ("time", 60_000_000),
    "khz": ("rate", 1),
    "mhz": ("rate", 1_000),
}
_NOT_A_COUNT = ("m", "cm", "mm", "ft", "k", "w")


def without_separators(text: str) -> int | None:
    """The number, if the text may have its thousands marked."""
    return int(re.sub(r"\D", "", text)) if len(text) < 20 and _THOUSANDS.fullmatch(text) else None


def typography_advice(text: str) -> str | None:
    if text[:1] and text[0] in _CURLY_QUOTES:
        return 'it has curly quotes; remove them, or type straight ones (")'
    if re.match("[\u2010-\u2015\u2212][0-9]", text):
        return "it has a long dash; type a plain -"
    return None


def size_advice(text: str) -> str | None:
    size = _SIZE.fullmatch(text.strip())
    return size and f"for a panel write `matrix: {{width: {size[1]}, height: {size[2]}}}`"


def number_advice(text: str, unit: str) -> str | None:
    """`unit` is the key's own, if it has one."""
    if (number := without_separators(text)) and not re.search("[.,]", text):
        return f"write {number}"
    labelled = _LABELLED.fullmatch(text)
    if not labelled or not (labelled[1] or labelled[3]) or labelled[3].lower() in _NOT_A_COUNT:
        return size_advice(text)
    value, typed = labelled[2].replace(",", "."), _UNITS.get(labelled[3].lower())
    wanted = _UNITS.get(unit.lower())
    if typed and wanted and typed[0] == wanted[0] and typed != wanted:
        return f"this key is in {unit}, so write {float(value) * typed[1] / wanted[1]:g}"
    return f"write only the number: {value}"


def universe_advice(text: str) -> str | None:
    if parts := re.fullmatch(r"([0-9]{1,3})[.:/-]([0-9]{1,2})[.:/-]([0-9]{1,2})", text):
        net, sub_net, universe = map(int, parts.groups())
        if net < 128 and sub_net < 16 and universe < 16:
            number = net * 256 + sub_net * 16 + universe
            return f"for Art-Net's net {net}, sub-net {sub_net} and universe {universe}, write {number}"
    if parts := re.fullmatch(r"([0-9]{1,5}) ?([./:]) ?([0-9]{1,3})", text):
        first, second = int(parts[1]), int(parts[3])
        advice = f"for a universe and a channel write `universe: {first}` and `channel: {second}`"
        if parts[2] != "/" and first < 16 and second < 16 and len(parts[3]) < 3:
            advice += f"; for Art-Net's sub-net and universe write {first * 16 + second}"
        return advice
    if parts := re.fullmatch(r"([0-9]{1,5}) ?(?:[-\u2013+&]|\.\.|to|thru|, ) ?[0-9][0-9, ]*", text):
        return f"write only the first, {int(parts[1])}: a fixture runs on into the next universes by itself"
    return None


def channel_advice(text: str) -> str | None:
    if parts := re.fullmatch(r"([0-9]{1,3}) ?(?:[-\u2013]|\.\.|to|thru) ?[0-9]{1,5}", text):
        return f"write only the first, {int(parts[1])}"
    return universe_advice(text) if re.fullmatch(r"[0-9]{1,5} ?[./] ?[0-9]{1,3}", text) else None


def gpio_advice(text: str) -> str | None:
    pin = re.fullmatch(r"(?:(?:header |physical )?pin ?|p1-|j8-)([0-9]{1,2})|(2[89]|3[0-9]|40)", text.lower())
    return pin and pin_advice(int(pin[1] or pin[2]))
