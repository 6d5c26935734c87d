"""One model's attributes. Newer files name them, where older ones have parm1 to parm3."""

import re
import sys
from dataclasses import dataclass
from functools import cached_property

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import as_whole, decimal, whole
from pixelnode.formats.shared.parsing import XmlElement
from pixelnode.patch.limits import MAX_LEDS
from pixelnode.patch.values import read_flag
from pixelnode.text import quoted

_MOST_LIST_ITEMS = 30_000
# Each kind by a word of `DisplayAs`, or of the root of an old .xmodel file, without its spaces.
_KIND_WORDS = (
    *("dmx", "custom", "singleline", "polyline", "multipoint", "matrix", "tree", "arch", "circle", "wreath"),
    *("window", "star", "icicle", "candycane", "spinner", "sphere", "cube", "channelblock", "image", "label"),
)


class Attributes:
    def __init__(self, element: XmlElement | None) -> None:
        found = () if element is None else element.attributes()
        # A show has thousands of models with the same keys, so each key is stored only once.
        self._values = {sys.intern(key.lower()): value.strip() for key, value in found if value.strip()}

    def __contains__(self, key: str) -> bool:
        return key.lower() in self._values

    def text(self, *keys: str) -> str:
        """Of the first of these that has any."""
        return next((self._values[key.lower()] for key in keys if key in self), "")

    def whole(self, *keys: str, default: int = 1, low: int = 0, high: int = MAX_LEDS) -> int:
        key = next((key for key in keys if key in self), None)
        return default if key is None else whole(self.text(key), key, low, high)

    def decimal(self, key: str, default: float = 0.0) -> float:
        return decimal(self.text(key), key) if key in self else default

    def measure(self, key: str, default: float = 0.0) -> float:
        """For the drawing alone, which is not worth a refusal: xLights itself writes "nan" at times."""
        try:
            return self.decimal(key, default)
        except InputError:
            return default

    def flag(self, key: str, default: bool = False) -> bool:
        text = self.text(key)
        flag = read_flag(text)
        return default if not text else flag if flag is not None else bool(whole(text, key, 0, 1))

    def items(self, *keys: str) -> list[str]:
        text = self.text(*keys)
        if text.count(",") > _MOST_LIST_ITEMS:
            raise InputError(f"{keys[0]} has more than the limit of {_MOST_LIST_ITEMS:,} values")
        return [each for each in text.split(",") if each.strip()]

    def numbered(self, stem: str) -> dict[int, str]:
        """Such as String1 and String2, by their numbers."""
        found = ((key.removeprefix(stem.lower()), value) for key, value in self._values.items())
        return {as_whole(number) or 0: value for number, value in found if number.isdecimal()}


@dataclass(frozen=True)
class StringType:
    width: int  # channels of a node
    colors: str = ""  # in the order in which they are sent; empty if a patch has no such pixels
    is_one_node: bool = False  # a whole string shows one value


class Model(Attributes):
    def __init__(self, element: XmlElement, name: str = "") -> None:
        super().__init__(element)
        self.name = self.text("name") or name
        self.title = self.text("DisplayAs") or element.tag
        word = "custom" if element.tag == "custommodel" else self.title.lower().replace(" ", "")
        self.kind = next((each for each in _KIND_WORDS if each in word), "")
        self.connection = Attributes(element.find("ControllerConnection"))
        if old := re.fullmatch(r"([^:]*):([0-9]{1,4})(:.*)?", self.text("ControllerConnection")):
            settings = dict(each.split("=", 1) for each in (old[3] or "").split(":") if "=" in each)
            settings = {"Protocol": old[1], "Port": old[2]} | settings
            self.connection = Attributes(XmlElement("", tuple(settings), tuple(settings.values())))

    @property
    def from_the_left(self) -> bool:
        return self.text("Dir").upper() != "R"

    @property
    def from_the_bottom(self) -> bool:
        return (self.text("StartSide").upper() or ("T" if self.kind == "circle" else "B")) == "B"

    @cached_property
    def string_type(self) -> StringType:
        text = " ".join(self.text("StringType").lower().split()) or "rgb nodes"
        if self.kind in ("dmx", "channelblock"):
            return StringType(1)
        if found := re.fullmatch(r"(?:([34]) channel )?([rgbw]{3,5})( nodes)?", text):
            is_pixel = sorted(found[2]) in (sorted("rgb"), sorted("rgbw"))
            return StringType(len(found[2]), found[2] if is_pixel else "", bool(found[1]))
        if text.startswith(("single color", "strobe")) or text == "node single color":
            return StringType(1, is_one_node=not text.startswith("node"))
        if text == "superstring":
            return StringType(max(len(self.numbered("SuperStringColour")), 1), is_one_node=True)
        raise InputError(f"has the unknown string type {quoted(self.text('StringType'))}; choose RGB Nodes")
