"""Which of a show's strings belong to which controller."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import listed
from pixelnode.formats.xlights.connection import is_on_a_pixel_port
from pixelnode.formats.xlights.hints import Hints
from pixelnode.formats.xlights.model import Model
from pixelnode.formats.xlights.networks import Controller
from pixelnode.formats.xlights.start_channels import Addressed, LoopError, StartChannels
from pixelnode.text import quoted

MAX_STRINGS = 100_000


@dataclass(frozen=True)
class Member:
    """One string of a model, or all of them if they share one wire and their channels follow each other."""

    model: Model
    addressed: Addressed
    index: int | None

    @property
    def nodes(self) -> range:
        count = self.addressed.count
        return range(count.nodes) if self.index is None else count.string(self.index)[0]

    @property
    def channel(self) -> int:
        return self.addressed.start_of(self.index or 0)


@dataclass
class Share:
    members: list[Member] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # that leave its wiring in doubt

    @property
    def has_pixels(self) -> bool:
        return bool(self.faults) or any(is_pixels(each.model) for each in self.members)


def is_pixels(model: Model) -> bool:
    """A string that shows one colour counts only if it hangs on a pixel port, as one pixel."""
    kind = model.string_type
    if model.kind in ("image", "label") or not is_on_a_pixel_port(model):
        return False
    if not kind.colors:
        return kind.width == 1 and not (Hints.of(model) or Hints(is_master=True)).is_master
    return not kind.is_one_node or "Port" in model.connection


class Selection:
    def __init__(self, models: Sequence[Model], controllers: Sequence[Controller]) -> None:
        self.shares: dict[Controller, Share] = defaultdict(Share)
        self._strays: list[str] = []  # models that may be anyone's, each with its cause
        self._unowned: dict[str, list[str]] = defaultdict(list)  # the names, by cause
        self.loops: list[str] = []
        self._named = {each.name: each for each in controllers}
        self._networks = [
            (each.channels, owner) for owner in controllers for each in owner.networks if each.channels
        ]
        self._networks.sort(key=lambda pair: pair[0].start)
        self._firsts = [channels.start for channels, _ in self._networks]
        self._starts = StartChannels(models, controllers)
        self._strings = 0
        for model in models:
            self._add(model)

    @property
    def notes(self) -> list[str]:
        """On the models that are in no controller's share."""
        unowned = [f"Left out, as {cause}: {listed(names)}." for cause, names in self._unowned.items()]
        return [f"Left out {cause}." for cause in self._strays] + unowned

    def _add(self, model: Model) -> None:
        title, wanted = quoted(model.name), model.text("Controller")
        if wanted.lower() == "no controller":
            self._unowned["they are on no controller"].append(model.name)
            return
        named = self._named.get(wanted)
        addressed = self._starts.of(model)
        if isinstance(addressed, InputError):
            self._add_failure(model, named, addressed)
            return
        if (old := self._starts.as_older_versions_read(model)) is not None:
            for either in filter(None, {self._owner(old), self._owner(addressed.start)}):
                self.shares[either].notes.append(
                    f"The start channel {quoted(model.text('StartChannel'))} of {title} is read as today's "
                    f"xLights reads it, as channel {addressed.start + 1}. Older ones took it for {old + 1}."
                )
        for member in self._members(model, addressed):
            owner = self._owner(member.channel)
            if named and owner is not named:
                self.shares[named].notes.append(
                    f"Left out {title}, or a string of it: channel {member.channel + 1} is not this "
                    "controller's."
                )
            if owner:
                self.shares[owner].members.append(member)
            elif not named:
                self._unowned["their channels reach no controller"].append(model.name)

    def _add_failure(self, model: Model, named: Controller | None, error: InputError) -> None:
        cause = f"{quoted(model.name)}: {error}"
        if named and is_on_a_pixel_port(model) and model.kind != "dmx":
            self.shares[named].faults.append(cause)
        elif named:
            self.shares[named].notes.append(f"Left out {cause}.")
        else:
            (self.loops if isinstance(error, LoopError) else self._strays).append(cause)

    def _members(self, model: Model, addressed: Addressed) -> Iterator[Member]:
        count = addressed.count
        if not count.nodes:
            return
        is_one = count.strings == 1 or (count.is_one_port and not addressed.own_starts)
        self._strings += 1 if is_one else count.strings
        if self._strings > MAX_STRINGS:
            raise InputError(f"has more than the limit of {MAX_STRINGS:,} strings")
        yield from (Member(model, addressed, index) for index in ([None] if is_one else range(count.strings)))

    def _owner(self, channel: int) -> Controller | None:
        row = bisect_right(self._firsts, channel) - 1
        return self._networks[row][1] if row >= 0 and channel in self._networks[row][0] else None
