"""The kinds of value in a patch: how each is read from typed text, and its JSON Schema."""

import ipaddress
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic_core import core_schema

from pixelnode.patch.colors import COLOR_NAMES
from pixelnode.patch.notation import number_advice, typography_advice, without_separators
from pixelnode.text import printable, quoted, suggestion

_NUMBER = re.compile(r"[+-]?([0-9]{1,12}\.?[0-9]{0,20}|\.[0-9]{1,20})(e[+-]?[0-9]{1,2})?", re.IGNORECASE)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_COLORS_BY_LETTERS = {name.replace(" ", ""): digits for name, digits in COLOR_NAMES.items()}


def read_flag(value: object) -> bool | None:
    return _FLAGS.get(str(value).strip().lower()) if isinstance(value, str | bool) else None


class Kind:
    """An annotation that tells pydantic how to read one value."""

    wanted = "a value"

    def parse(self, text: str) -> Any:
        raise NotImplementedError

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string"}

    def validate(self, value: object) -> Any:
        if value is None:
            raise ValueError(f"has no value; give {self.wanted}")
        if isinstance(value, list | dict):
            raise ValueError(f"takes {self.wanted}, not a list or a set of keys")
        text = str(value).strip()
        try:
            return self.parse(text)
        except ValueError:
            if advice := typography_advice(text):
                raise self.wrong(text, advice) from None
            raise

    def wrong(self, text: str, advice: str | None = None) -> ValueError:
        return ValueError(f"{quoted(text)} is not {self.wanted}" + (f"; {advice}" if advice else ""))

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.validate)

    def __get_pydantic_json_schema__(self, _schema: object, _handler: object) -> dict[str, Any]:
        return self.json_schema()


@dataclass(frozen=True)
class Number(Kind):
    low: float
    high: float
    hint: str = ""
    unit: str = ""
    advise: Callable[[str], str | None] = lambda _: None  # on the notations that people use for this key
    names_nearest: bool = False  # whether the fault for a value out of range names the nearest in it
    wanted = "a number"

    def parse(self, text: str) -> float:
        if not _NUMBER.fullmatch(text):
            if _NUMBER.fullmatch(text.replace(",", ".")):
                raise ValueError(f"{quoted(text)} has a comma; {self._comma_advice(text)}")
            raise self.wrong(text, self.advise(text) or number_advice(text, self.unit))
        if not self.low <= float(text) <= self.high:
            hint = self.advise(text) or self.hint or "choose a value in that range"
            if self.names_nearest:
                hint = f"the nearest is {min(max(float(text), self.low), self.high):g}; {hint}"
            raise ValueError(f"{text} is outside {self.low:.10g}..{self.high:.10g}; {hint}")
        return float(text)

    def _comma_advice(self, text: str) -> str:
        thousands = without_separators(text)
        if thousands and thousands <= self.high:
            return f"write {thousands}, or with a decimal point {float(text.replace(',', '.')):g}"
        return f"use a decimal point and no separators: {text.replace(',', '.')}"

    def json_schema(self) -> dict[str, Any]:
        return {"type": "number", "minimum": self.low, "maximum": self.high}


class Cell(Number):
    """A whole number as a program or a spreadsheet writes it, where 1.000 is one."""

    wanted = "a whole number"

    def parse(self, text: str) -> int:
        number = super().parse(text)
        if not number.is_integer():
            raise self.wrong(text, self.advise(text))
        return int(number)

    def _comma_advice(self, text: str) -> str:
        thousands = without_separators(text)
        return f"write {thousands}" if thousands else "write one whole number"

    def json_schema(self) -> dict[str, Any]:
        return super().json_schema() | {"type": "integer"}


class Whole(Cell):
    """A whole number as a person types it, where a point may mark thousands."""

    def parse(self, text: str) -> int:
        thousands = without_separators(text) if "." in text else None
        if thousands and thousands <= self.high:
            if text.endswith(".000") and text.count(".") == 1:
                raise ValueError(f"{text} may mean {text[:-4]} or {thousands}; write one of those")
            raise self.wrong(text, self.advise(text) or f"write {thousands}")
        return super().parse(text)


@dataclass(frozen=True)
class Fraction(Kind):
    names_nearest: bool = False
    wanted = 'a number from 0 to 1, or a percentage such as "80%"'

    def parse(self, text: str) -> float:
        if text.endswith("%"):
            percent = Number(0, 100, names_nearest=self.names_nearest)
            return percent.parse(text.removesuffix("%").strip()) / 100
        hint = 'for a percentage add the sign, as in "80%"'
        return Number(0, 1, hint, names_nearest=self.names_nearest).parse(text)

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [Number(0, 1).json_schema(), {"type": "string", "pattern": "^[0-9.]+ ?%$"}]}


class Flag(Kind):
    wanted = "true or false"

    def parse(self, text: str) -> bool:
        flag = read_flag(text)
        if flag is None:
            raise self.wrong(text)
        return flag

    def json_schema(self) -> dict[str, Any]:
        return {"type": "boolean"}


class Word(Kind):
    """A name from a table that the patch does not know, such as the drivers'."""

    wanted = "a name"

    def parse(self, text: str) -> str:
        return re.sub(r"[ _]+", "-", text.lower())


class Choice(Kind):
    def __init__(self, *choices: str | int) -> None:
        self._choices = {str(choice): choice for choice in choices}
        self.wanted = f"one of {', '.join(self._choices)}"

    def parse(self, text: str) -> str | int:
        word = Word().parse(text)
        if word not in self._choices:
            raise ValueError(f"{quoted(text)} is unknown; {suggestion(word, self._choices)}")
        return self._choices[word]

    def json_schema(self) -> dict[str, Any]:
        return {"enum": list(self._choices.values())}


@dataclass(frozen=True)
class Text(Kind):
    longest: int = 63
    wanted = "some text"

    def parse(self, text: str) -> str:
        if not 1 <= len(text) <= self.longest:
            raise ValueError(f"has {len(text)} characters; use 1 to {self.longest}")
        if printable(text) != text:
            raise ValueError(f"{quoted(text)} holds a control character or a line break; retype it")
        return text


class Order(Kind):
    wanted = "a colour order; use R, G and B once each, and W if there is white, as in GRB or GRBW"

    def parse(self, text: str) -> str:
        if sorted(text.lower()) not in (sorted("rgb"), sorted("rgbw")):
            raise self.wrong(text)
        return text.lower()


class Channels(Kind):
    wanted = "a channel form; use a colour order such as rgb or rgbw, dimmer or none, and add 16 for 16 bits"

    def parse(self, text: str) -> str:
        if text.lower() == "none":
            return "none"
        form = re.fullmatch(r"(dimmer|[rgbw]{3,4})([ _-]?16([ _-]?bits?)?)?", text.lower())
        if not form or (form[1] != "dimmer" and sorted(form[1]) != sorted("rgbw"[: len(form[1])])):
            raise self.wrong(text)
        return form[1] + ("16" if form[2] else "")


class Color(Kind):
    wanted = 'a colour such as orange, or "#ff8000" in quotes because # starts a comment'

    def parse(self, text: str) -> tuple[int, ...]:
        digits = _COLORS_BY_LETTERS.get(re.sub(r"[ _-]", "", text.lower()), text.removeprefix("#"))
        if re.fullmatch(r"([0-9a-fA-F]{2}){3,4}", digits):
            return tuple(bytes.fromhex(digits).ljust(4, b"\0"))
        if re.fullmatch(r"#[0-9a-fA-F]{3}", text):
            raise self.wrong(text, f'write "#{"".join(2 * digit for digit in digits)}"')
        if text[:1].isalpha() and not re.search(r"[0-9]", text):
            raise ValueError(f"{quoted(text)} is not a known colour; {suggestion(text.lower(), COLOR_NAMES)}")
        raise self.wrong(text)


class Network(Kind):
    wanted = "an IPv4 address or network, such as 192.0.2.7 or 192.0.2.0/24"

    def parse(self, text: str) -> ipaddress.IPv4Network:
        try:
            address = ipaddress.IPv4Interface(text)
        except ValueError:
            raise self.wrong(text) from None
        if address.ip != address.network.network_address:
            raise ValueError(f"{text} is ambiguous; write {address.ip} or {address.network}")
        return address.network


class Grid(Kind):
    """Rows of LED numbers. Read in one step, as a grid may hold a hundred thousand."""

    def __init__(self, most_leds: int) -> None:
        self._cell = Cell(-1, most_leds - 1, "LEDs count from 0, and -1 is a hole")

    def validate(self, value: object) -> tuple[tuple[int, ...], ...]:
        if not (isinstance(value, list) and value and all(isinstance(row, list) for row in value)):
            raise ValueError("takes a list of rows, as in [[0, 1], [3, 2]]")
        seen: dict[int, int] = {}
        rows = []
        for number, row in enumerate(value, 1):
            if len(row) != len(value[0]):
                raise ValueError(
                    f"row {number} has {len(row)} cells and row 1 has {len(value[0])}; fill holes with -1"
                )
            try:
                rows.append(tuple(self._cell.validate(cell) for cell in row))
            except ValueError as error:
                raise ValueError(f"row {number}: {error}") from None
            for led in rows[-1]:
                if led in seen:
                    raise ValueError(f"LED {led} is in row {seen[led]} and again in row {number}; keep one")
                if led >= 0:
                    seen[led] = number
        if not seen:
            raise ValueError("has only holes; number the LEDs from 0")
        return tuple(rows)

    def json_schema(self) -> dict[str, Any]:
        return {"type": "array", "items": {"type": "array", "items": self._cell.json_schema()}}
