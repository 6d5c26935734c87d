"""The one merge of all protocols: priority first, then HTP or LTP among equals.

A source's priority covers its whole universe, even the slots that it does not send. With per-address
priority it covers only the slots that it claims. LTP goes by each slot's last change, not by the last
packet, or two desks that both stream would flicker against each other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pixelnode.patch.limits import SLOTS
from pixelnode.sources.streams import Stream

Slots = NDArray[np.uint8]
SlotMask = NDArray[np.bool_]

# The mask of the first n slots is _FIRST[n].
_FIRST = np.arange(SLOTS) < np.arange(SLOTS + 1)[:, np.newaxis]


def merge(streams: Sequence[Stream], ltp: bool) -> tuple[Slots, SlotMask, list[Stream]]:
    """The levels, the slots that anyone supplies, and the streams that supply them."""
    if all(stream.slot_priorities is None for stream in streams):
        top = max((stream.priority for stream in streams), default=0)
        streams = [stream for stream in streams if stream.priority == top]
        if len(streams) <= 1:
            levels = streams[0].levels if streams else b""
            return _padded(levels), _FIRST[len(levels)], streams
        supplies = _FIRST[[len(stream.levels) for stream in streams]]
    else:
        ranks = np.array([_ranks(stream) for stream in streams])
        supplies = (ranks == ranks.max(axis=0)) & (ranks > 0) & _FIRST[[len(each.levels) for each in streams]]
    values = np.array([_padded(stream.levels) for stream in streams])
    if ltp:
        times = np.array([_change_times(stream) for stream in streams])
        merged = values[np.where(supplies, times, -1).argmax(axis=0), np.arange(SLOTS)]
    else:
        merged = (values * supplies).max(axis=0)
    winners = [stream for stream, wins in zip(streams, supplies, strict=True) if wins.any()]
    return merged, np.logical_or.reduce(supplies), winners


def note_changes(stream: Stream, slots: bytes, moment: int) -> None:
    """Call before the stream takes the slots. `moment` rises with every frame of any source."""
    times = stream.changed_at = _change_times(stream)
    changed = (_padded(slots) != _padded(stream.levels)) | ~_FIRST[len(stream.levels)]
    times[changed & _FIRST[len(slots)]] = moment


def _change_times(stream: Stream) -> NDArray[np.int64]:
    return np.zeros(SLOTS, np.int64) if stream.changed_at is None else stream.changed_at


def _ranks(stream: Stream) -> NDArray[np.int16]:
    """Priority plus one, as 0 is a valid priority for a universe but means "not mine" for a slot."""
    if stream.slot_priorities is None:
        return np.full(SLOTS, stream.priority + 1, np.int16)
    priorities = _padded(stream.slot_priorities[: len(stream.levels)]).astype(np.int16)
    return priorities + (priorities > 0)


def _padded(slots: bytes) -> Slots:
    return np.frombuffer(slots.ljust(SLOTS, b"\0"), np.uint8)
