"""The one merge of all protocols: slot by slot, priority first, then HTP or LTP among equals.

A source's priority covers the slots that its packets carry, and with per-address priority those that it
claims. Past the end of a short packet its older levels still count, but give way to any lower source that
does carry them. LTP goes by each slot's last change, not by the last packet, or two desks that both stream
would flicker against each other.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.merging.layer import Layer

Slots = NDArray[np.uint8]
SlotMask = NDArray[np.bool_]

# The mask of the first n slots is FIRST[n].
FIRST = np.arange(SLOTS) < np.arange(SLOTS + 1)[:, np.newaxis]


def resolve_priorities(layers: Sequence[Layer]) -> tuple[list[Layer], SlotMask]:
    """Return the layers that supply any slot, and a row for each of them that marks its slots.

    A layer loses those of its older levels that a lower source has taken over, so that they do not come
    back when that source leaves.
    """
    if all(layer.slot_priorities is None and layer.priority == layers[0].priority for layer in layers):
        return list(layers), FIRST[[len(layer.levels) for layer in layers]]
    ranks = np.array([_ranks(layer) for layer in layers])
    best_carried = (ranks * FIRST[[layer.carried for layer in layers]]).max(axis=0)
    best = np.where(best_carried > 0, best_carried, ranks.max(axis=0))
    for layer, own in zip(layers, ranks, strict=True):
        if layer.carried < len(layer.levels) and (taken_over := np.flatnonzero(own > best)).size:
            layer.levels = layer.levels[: taken_over[0]]
            own[taken_over[0] :] = 0
    supplies = (ranks == best) & (ranks > 0)
    wins = supplies.any(axis=1)
    return [layer for layer, has_won in zip(layers, wins, strict=True) if has_won], supplies[wins]


def combine(winners: Sequence[Layer], supplies: SlotMask, ltp: bool) -> Slots:
    """Return the merged levels. Those of the slots that no layer supplies mean nothing."""
    rows = b"".join([layer.levels.ljust(SLOTS, b"\0") for layer in winners])
    levels = np.frombuffer(rows, np.uint8).reshape(-1, SLOTS)
    merged: Slots
    if ltp:
        times = np.array([_change_times(layer) for layer in winners])
        merged = levels[np.where(supplies, times, -1).argmax(axis=0), np.arange(SLOTS)]
    else:
        merged = np.maximum.reduce(levels * supplies)
    return cast(Slots, merged)


def note_changes(layer: Layer, slots: bytes, moment: int) -> None:
    """Call this before the layer takes the slots. `moment` rises with every frame of any source."""
    layer.changed_at = _change_times(layer)
    compared = min(len(slots), len(layer.levels))
    has_changed = np.frombuffer(slots, np.uint8, compared) != np.frombuffer(layer.levels, np.uint8, compared)
    np.putmask(layer.changed_at[:compared], has_changed, moment)
    layer.changed_at[compared : len(slots)] = moment


def _change_times(layer: Layer) -> NDArray[np.int64]:
    return np.zeros(SLOTS, np.int64) if layer.changed_at is None else layer.changed_at


def _ranks(layer: Layer) -> NDArray[np.int16]:
    """Return each slot's priority plus one, or 0 where the layer has no claim.

    The one is added because 0 is a valid priority for a universe, but means "not mine" for a slot.
    """
    if layer.slot_priorities is None:
        return np.where(FIRST[len(layer.levels)], layer.priority + 1, 0).astype(np.int16)
    claimed = layer.slot_priorities[: len(layer.levels)].ljust(SLOTS, b"\0")
    priorities = np.frombuffer(claimed, np.uint8).astype(np.int16)
    return priorities + (priorities > 0)
