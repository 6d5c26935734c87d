"""The eight effects. Each is a pure function of an LED's place, a phase and a few values.

No effect reads its previous frame, so holes in a layout do not matter, and two nodes with the same phase give
the same colours.

An effect is a profile, which is a table of colours, and a lag for each LED. On a frame, an LED shows the
profile at the phase less its lag. The lags and the table change only when a value does, so a frame costs one
subtraction and one look-up for each LED.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Shares = NDArray[np.float64]  # Numbers from 0 to 1.
Lags = NDArray[np.uint16]

CYCLE = 2**16  # Phases and lags count this many steps to a cycle, so that 16-bit sums wrap by themselves.
_SHIFT = 6
_PROFILE_STEPS = CYCLE >> _SHIFT
_ALONG_PROFILE = np.arange(_PROFILE_STEPS) / _PROFILE_STEPS
# A flame is a sum of these waves, each with its cycles and its height. No two share a factor.
_FLAME_WAVES = ((3, 1.0), (7, 0.9), (13, 0.7), (23, 0.5), (37, 0.3))
_LOWEST_FLAME = 0.3


class Leds(NamedTuple):
    places: Shares  # How far along the effect's direction each LED is.
    chances: Shares  # A number that looks random, but is always the same for one LED.


class Effect(NamedTuple):
    own_size: float  # The size that it has if none is given.
    lags: Callable[[Leds, float], Shares]  # It takes the size, and returns cycles.
    profile: Callable[[float], Shares] | None  # It returns the share of `color` against `color2`.


def _band(size: float) -> Shares:
    """A bright head, and a tail that fades out over the size."""
    return np.clip(1 - (_ALONG_PROFILE / size) ** 2, 0, 1)


def _swell(size: float) -> Shares:
    """Full at the beginning of the cycle, and lit for that share of it."""
    from_peak = np.minimum(_ALONG_PROFILE, 1 - _ALONG_PROFILE)
    swell: Shares = 0.5 + 0.5 * np.cos(math.pi * np.minimum(2 * from_peak / size, 1))
    return swell


def _flash(size: float) -> Shares:
    return np.clip(1 - _ALONG_PROFILE / size, 0, 1) ** 1.5


def _flame(_size: float) -> Shares:
    waves = np.sum(
        [height * np.sin(math.tau * cycles * _ALONG_PROFILE + cycles) for cycles, height in _FLAME_WAVES], 0
    )
    return np.asarray(np.interp(waves, (waves.min(), waves.max()), (_LOWEST_FLAME, 1)))


def _flame_lags(leds: Leds, size: float) -> Shares:
    """With a size, the LEDs of each stretch of that length flicker as one flame."""
    return chances_of((leds.places / size).astype(np.uint32)) if size else leds.chances


def _edge(size: float) -> Shares:
    """A wipe's profile spans two cycles. Its edge begins in the middle, and is as wide as the size."""
    behind_front = 2 * _ALONG_PROFILE - 1
    if not size:
        return (behind_front >= 0).astype(float)
    return np.clip(behind_front * (1 + size) / size, 0, 1)


_EFFECTS = {
    "gradient": Effect(
        1.0, lambda leds, size: leds.places / (2 * size), lambda _: abs(1 - 2 * _ALONG_PROFILE)
    ),
    "wipe": Effect(0.0, lambda leds, size: leds.places / (1 + size), _edge),
    "chase": Effect(0.2, lambda leds, _: leds.places, _band),
    "wave": Effect(0.5, lambda leds, size: leds.places / size, lambda _: _swell(1.0)),
    "rainbow": Effect(1.0, lambda leds, size: leds.places / size, None),
    "pulse": Effect(1.0, lambda leds, _: np.zeros_like(leds.places), _swell),
    "sparkle": Effect(0.12, lambda leds, _: leds.chances, _flash),
    "flicker": Effect(0.0, _flame_lags, _flame),
}


def lags_of(name: str, leds: Leds, size: float) -> Lags:
    effect = _EFFECTS[name]
    steps = np.rint(effect.lags(leds, size or effect.own_size) * CYCLE)
    if name == "wipe":
        return np.minimum(steps, CYCLE - 2).astype(np.uint16)  # The highest phase lights the last LED too.
    return steps.astype(np.int64).astype(np.uint16)


def profile_steps(name: str, lags: Lags, phase: int) -> NDArray[np.integer[Any]]:
    """Return the row of the profile that each LED shows at that phase."""
    if name == "wipe":
        # A wipe does not go round. An LED is lit once the phase has passed its lag.
        return np.subtract(CYCLE - 1 + phase, lags, dtype=np.int32) >> (_SHIFT + 1)
    return (np.uint16(phase) - lags) >> _SHIFT


def profile_of(
    name: str, color: tuple[int, ...], color2: tuple[int, ...], size: float
) -> NDArray[np.float32]:
    """Return a row of R, G, B and W for each step of the profile, as the levels that a desk would send."""
    shares = _shares_of(name, size)
    if shares is None:
        return _rainbow()
    background = np.array(color2, np.float32)
    return background + shares * (np.array(color, np.float32) - background)


@functools.lru_cache(256)
def _shares_of(name: str, size: float) -> NDArray[np.float32] | None:
    effect = _EFFECTS[name]
    return (
        effect.profile(size or effect.own_size).astype(np.float32)[:, np.newaxis] if effect.profile else None
    )


@functools.cache
def _rainbow() -> NDArray[np.float32]:
    """The hues run from red through green to blue along the LEDs, which is backwards along the profile."""
    sixths = (-6 * _ALONG_PROFILE[:, np.newaxis] + (0, 4, 2)) % 6
    levels = np.zeros((_PROFILE_STEPS, 4), np.float32)
    levels[:, :3] = 255 * np.clip(abs(sixths - 3) - 1, 0, 1)
    return levels


def chances_of(numbers: NDArray[np.uint32]) -> Shares:
    """Scramble the numbers by shifts and multiplications, which every processor does alike."""
    mixed = numbers + np.uint32(0x9E3779B9)
    for factor in (0x85EBCA6B, 0xC2B2AE35):
        mixed = (mixed ^ (mixed >> 15)) * np.uint32(factor)
    return (mixed >> 16) / CYCLE
