"""Which keys a desk sends on every frame, and whether a missing one was lost or left out."""

from collections.abc import Collection, Sequence

_MEMORY = (1 << 16) - 1  # a bit a frame, the newest lowest
_THREE_IN_A_ROW = 0b111  # too unlikely for loss
_MOST_LOSSES = 4  # in the memory
_FORGETS_SKIPS_AFTER = 400  # frames
_FRAMES_TO_JUDGE = 8


class Attendance:
    def __init__(self) -> None:
        self.known: set[int] = set()
        self.usual: set[int] = set()  # a frame waits for these
        self.newcomers: set[int] = set()  # known, but in no frame yet
        self.counts = False  # its sequence numbers count each key's packets, and so show losses
        self.partial_frames = 0
        self._absences: dict[int, int] = {}
        self._frames_away: dict[int, int] = {}
        self._frames = 0
        self._skips_until = 0
        self._proofs = 0  # absences that the sequence proved to be skips, less those that it did not
        self._counted_as_partial = 0

    @property
    def is_known(self) -> bool:
        return self._frames > _FRAMES_TO_JUDGE

    @property
    def skips(self) -> bool:
        """Whether the desk leaves out what has not changed."""
        return self._frames < self._skips_until

    def add(self, key: int) -> None:
        self.known.add(key)
        self.newcomers.add(key)

    def forget(self, key: int) -> None:
        for keys in (self.known, self.usual, self.newcomers):
            keys.discard(key)
        self._absences.pop(key, None)
        self._frames_away.pop(key, None)

    def welcome(self, keys: Collection[int]) -> None:
        self.usual |= self.newcomers.intersection(keys)
        self.newcomers.difference_update(keys)

    def is_owed(self, key: int) -> bool:
        """It was missing from the last frame alone, from a desk that sends everything."""
        return self._frames_away.get(key) == 1 and self.counts and self.is_known and not self.skips

    def note_late(self, key: int) -> None:
        del self._frames_away[key]
        self.partial_frames += not self._counted_as_partial & 1
        self._counted_as_partial |= 1

    def frames_ahead(self, key: int, step: int) -> int:
        """How far past the next frame the sequence number puts a packet, at least."""
        if step < 2 or not self.counts:
            return 0
        return max(step - 1 - self._frames_away.get(key, 0), 0)

    def note(self, keys: Sequence[int], steps: Sequence[int], lost_before: int) -> None:
        self._frames += 1
        if self.newcomers:
            self.welcome(keys)
        if len(keys) == len(self.known) and not self._absences:
            self._counted_as_partial = 0
            return
        for key, step in zip(keys, steps, strict=True):
            if key in self._frames_away:
                self._explain_absence(key, step if self.counts else 0)
        absent = self.known.difference(keys, self.newcomers)
        self._frames_away = {key: self._frames_away.get(key, 0) + 1 + lost_before for key in absent}
        self._absences = {
            key: bits
            for key in absent.union(self._absences)
            if (bits := (self._absences.get(key, 0) << 1 | (key in absent)) & _MEMORY)
        }
        self._counted_as_partial = self._counted_as_partial << 1 & _MEMORY
        most = 0 if self.skips else _MOST_LOSSES
        resting = (
            key
            for key, bits in self._absences.items()
            if bits.bit_count() > most or bits & _THREE_IN_A_ROW == _THREE_IN_A_ROW
        )
        self.usual = self.known.difference(resting, self.newcomers)

    def _explain_absence(self, key: int, step: int) -> None:
        away, bits = self._frames_away[key], self._absences[key]
        self._proofs = min(max(self._proofs + (1 if step == 1 else -1), 0), _FRAMES_TO_JUDGE)
        if step == 1 or bits & _THREE_IN_A_ROW == _THREE_IN_A_ROW or bits.bit_count() > _MOST_LOSSES + 1:
            self._skips_until = self._frames + _FORGETS_SKIPS_AFTER
        # A desk that numbers frames, not packets, leaves the same gaps by skipping as the network by loss.
        is_full = self.is_known and not self.skips
        lost = step - 1 if self._proofs > 1 else away * is_full
        lacking = bits & (1 << max(min(lost, away), 0)) - 1
        self.partial_frames += (lacking & ~self._counted_as_partial).bit_count()
        self._counted_as_partial |= lacking
