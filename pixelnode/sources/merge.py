"""The one merge of all protocols: slot by slot, priority first, then HTP or LTP among equals.

A source's priority covers the slots that its packets carry, and with per-address priority those that it
claims. Past the end of a short packet its older levels still count, but give way to any lower source that
does carry them. LTP goes by each slot's last change, not by the last packet, or two desks that both stream
would flicker against each other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.layer import Layer

Slots = NDArray[np.uint8]
SlotMask = NDArray[np.bool_]

# The mask of the first n slots is FIRST[n].
FIRST = np.arange(SLOTS) < np.arange(SLOTS + 1)[:, np.newaxis]


def merge(layers: Sequence[Layer], ltp: bool) -> tuple[Slots, SlotMask, list[Layer]]:
    """The levels, the slots that anyone supplies, and the layers that supply them."""
    if all(layer.slot_priorities is None for layer in layers):
        top = max((layer.priority for layer in layers), default=0)
        reach = max((layer.carried for layer in layers if layer.priority == top), default=0)
        layers = [layer for layer in layers if layer.priority == top or len(layer.levels) > reach]
        if len(layers) <= 1:
            levels = layers[0].levels if layers else b""
            return _padded(levels), FIRST[len(levels)], list(layers)
    supplies = _supplies(layers)
    values = np.array([_padded(layer.levels) for layer in layers])
    if ltp:
        times = np.array([_change_times(layer) for layer in layers])
        merged = values[np.where(supplies, times, -1).argmax(axis=0), np.arange(SLOTS)]
    else:
        merged = (values * supplies).max(axis=0)
    winners = [layer for layer, wins in zip(layers, supplies, strict=True) if wins.any()]
    return merged, np.logical_or.reduce(supplies), winners


def _supplies(layers: Sequence[Layer]) -> SlotMask:
    """A row of slots for each layer."""
    priority = layers[0].priority
    if all(layer.slot_priorities is None and layer.priority == priority for layer in layers):
        return FIRST[[len(layer.levels) for layer in layers]]
    ranks = np.array([_ranks(layer) for layer in layers])
    top = (ranks * FIRST[[layer.carried for layer in layers]]).max(axis=0)
    top = np.where(top > 0, top, ranks.max(axis=0))
    for layer, own in zip(layers, ranks, strict=True):
        # Once a lower source has taken over, these must not come back when it leaves.
        if layer.carried < len(layer.levels) and (overtaken := np.flatnonzero(own > top)).size:
            layer.levels = layer.levels[: overtaken[0]]
            own[overtaken[0] :] = 0
    supplies: SlotMask = (ranks == top) & (ranks > 0)
    return supplies


def note_changes(layer: Layer, slots: bytes, moment: int) -> None:
    """Call before the layer takes the slots. `moment` rises with every frame of any source."""
    times = layer.changed_at = _change_times(layer)
    changed = (_padded(slots) != _padded(layer.levels)) | ~FIRST[len(layer.levels)]
    times[changed & FIRST[len(slots)]] = moment


def _change_times(layer: Layer) -> NDArray[np.int64]:
    return np.zeros(SLOTS, np.int64) if layer.changed_at is None else layer.changed_at


def _ranks(layer: Layer) -> NDArray[np.int16]:
    """Priority plus one, as 0 is a valid priority for a universe but means "not mine" for a slot."""
    if layer.slot_priorities is None:
        return np.where(FIRST[len(layer.levels)], layer.priority + 1, 0).astype(np.int16)
    priorities = _padded(layer.slot_priorities[: len(layer.levels)]).astype(np.int16)
    return priorities + (priorities > 0)


def _padded(slots: bytes) -> Slots:
    return np.frombuffer(slots.ljust(SLOTS, b"\0"), np.uint8)
