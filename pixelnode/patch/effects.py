"""The names of the effects, and the values that shape one. Scenes, the page and desks all use these."""

from dataclasses import dataclass
from typing import Any

from pixelnode.errors import InputError
from pixelnode.patch.colors import color_text
from pixelnode.patch.values import Choice, Color, Fraction, Kind, Number
from pixelnode.text import quoted, suggestion

# A desk selects an effect by its place here, so new ones may only be added at the end.
EFFECTS = ("gradient", "wipe", "chase", "wave", "rainbow", "pulse", "sparkle", "flicker")
DIRECTIONS = ("forward", "backward", "outward", "inward")
WHITE = (255, 255, 255, 0)
BLACK = (0, 0, 0, 0)
USUAL_SPEED = 0.2


@dataclass(frozen=True, slots=True)
class EffectValues:
    """A plain colour has no `effect`. The colours are R, G, B and W, as a desk would send them."""

    effect: str | None = None
    color: tuple[int, ...] = WHITE
    color2: tuple[int, ...] = BLACK
    speed: float = USUAL_SPEED  # In cycles a second.
    size: float = 0.0  # As a share of the whole length. At 0 the effect has a size of its own.
    direction: str | float = "forward"  # One of DIRECTIONS, or degrees clockwise from left to right.

    def as_keys(self) -> dict[str, Any]:
        """Return the keys of a scene with these values, without those that are at their defaults."""
        if self.effect is None:
            return {"color": color_text(self.color)}
        changed = {
            key: value for key in EFFECT_KEYS if (value := getattr(self, key)) != getattr(_DEFAULTS, key)
        }
        return {
            key: color_text(value) if isinstance(value, tuple) else value for key, value in changed.items()
        }


class _Direction(Kind):
    _degrees = Number(-360, 360, "it is in degrees", names_nearest=True)
    _words = Choice(*DIRECTIONS)
    wanted = f"an angle in degrees, or {_words.wanted}"

    def parse(self, text: str) -> str | float:
        if text[:1].isalpha():
            return str(self._words.parse(text))
        return self._degrees.parse(text.removesuffix("°"))

    def json_schema(self) -> dict[str, Any]:
        return {"anyOf": [self._words.json_schema(), self._degrees.json_schema()]}


EFFECT_KEYS: dict[str, Kind] = {
    "effect": Choice(*EFFECTS),
    "color": Color(),
    "color2": Color(),
    "speed": Number(0, 20, "it is in cycles a second, and `direction` turns it round", names_nearest=True),
    "size": Fraction(names_nearest=True),
    "direction": _Direction(),
}
# These keys do nothing without an `effect`.
SHAPING_KEYS = ("color2", "speed", "size", "direction")
FADE = Number(0, 3600, "it is in seconds", "s")
_DEFAULTS = EffectValues()


def effect_values(keys: dict[str, Any]) -> EffectValues:
    """Read the keys of a colour or an effect that come from outside a patch. Raises InputError."""
    values = {}
    for key, value in keys.items():
        if key not in EFFECT_KEYS:
            raise InputError(f"{quoted(key)} is unknown; {suggestion(key, EFFECT_KEYS)}")
        if key in SHAPING_KEYS and "effect" not in keys:
            raise InputError(f"`{key}` does nothing without `effect`")
        try:
            values[key] = EFFECT_KEYS[key].validate(value)
        except ValueError as error:
            raise InputError(f"`{key}`: {error}") from None
    return EffectValues(**values)


def values_and_fade(keys: dict[str, Any]) -> tuple[EffectValues, float]:
    """Read the keys as `effect_values` does, and also a `fade` in seconds. Raises InputError."""
    values = effect_values({key: value for key, value in keys.items() if key != "fade"})
    try:
        return values, FADE.validate(keys.get("fade", 0))
    except ValueError as error:
        raise InputError(f"`fade`: {error}") from None
