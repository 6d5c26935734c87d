"""Works out each model's channels, counted from 0 through the show, from any form of start channel."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pixelnode.errors import InputError
from pixelnode.formats.shared.imported import whole
from pixelnode.formats.xlights.counts import Count, count_of
from pixelnode.formats.xlights.model import Model
from pixelnode.formats.xlights.networks import MAX_CHANNEL, Controller, Network
from pixelnode.text import quoted

_REFERENCE = re.compile(r"([<>@])(.*):([^:]*)", re.DOTALL)
_BY_OUTPUT = re.compile(r"([0-9]{1,6}) *: *([0-9]{1,10})")


class LoopError(InputError):
    pass


@dataclass(frozen=True)
class Addressed:
    count: Count
    width: int
    start: int
    own_starts: dict[int, int]  # of the strings that have one, by their index

    def start_of(self, string: int) -> int:
        return self.own_starts.get(string, self.start + self.count.string(string)[1] * self.width)

    def extent(self) -> range:
        if not self.own_starts:
            return range(self.start, self.start + self.count.span * self.width)
        strings = {*self.own_starts, 0, self.count.strings - 1}
        ends = (self.start_of(each) + len(self.count.string(each)[0]) * self.width for each in strings)
        return range(min(map(self.start_of, strings)), max(ends))


class StartChannels:
    def __init__(self, models: Sequence[Model], controllers: Sequence[Controller]) -> None:
        self._models = {model.name: model for model in reversed(models)}
        self._controllers = {each.name: each for each in controllers if each.networks}
        self._networks = [network for each in controllers for network in each.networks]
        self._universes: dict[tuple[str, int], Network] = {}
        for network in reversed(self._networks):
            if network.protocol in ("sacn", "artnet"):
                for address in ("", network.address.lower()):
                    self._universes[address, network.universe.number] = network
        self._found: dict[Model, Addressed | InputError] = {}
        self._extents: dict[Model, range] = {}

    def of(self, wanted: Model) -> Addressed | InputError:
        """Without recursion, as a chain may be as long as the show."""
        waiting = {wanted: iter(self._leaders(wanted))}
        while wanted not in self._found:
            model = next(reversed(waiting))
            leader = next((each for each in waiting[model] if each not in self._found), None)
            if leader is None:
                self._found[model] = self._resolved(model)
            elif leader in waiting:
                self._found[model] = LoopError(
                    f"its start channel depends on {quoted(leader.name)}, which leads back to it in a loop; "
                    "give one of them a start channel of its own"
                )
            else:
                waiting[leader] = iter(self._leaders(leader))
                continue
            del waiting[model]
        return self._found[wanted]

    def as_older_versions_read(self, model: Model) -> int | None:
        """`2:10` once meant channel 10 of the second output. Today it means channel 10."""
        found = _BY_OUTPUT.fullmatch(model.text("StartChannel"))
        if not found or not 1 < int(found[1]) <= len(self._networks):
            return None
        return self._networks[int(found[1]) - 1].channels.start + int(found[2]) - 1

    def _leaders(self, model: Model) -> list[Model]:
        """Its strings may count from the model's own start."""
        names = [
            found[2].strip() for text in own_starts(model).values() if (found := _REFERENCE.fullmatch(text))
        ]
        names = [name for name in names if name != model.name]
        if found := _REFERENCE.fullmatch(model.text("StartChannel")):
            names.append(found[2].strip())
        return [self._models[name] for name in names if name in self._models]

    def _resolved(self, model: Model) -> Addressed | InputError:
        try:
            count, start = count_of(model), self._channel(model.text("StartChannel") or "1", model, None)
            starts = {
                number - 1: self._channel(text, model, start)
                for number, text in own_starts(model).items()
                if 1 <= number <= count.strings
            }
            addressed = Addressed(count, model.string_type.width, start, starts)
        except InputError as error:
            return error
        self._extents[model] = addressed.extent()
        return addressed

    def _channel(self, text: str, model: Model, own_start: int | None) -> int:
        what = f"the number in its start channel {quoted(text)}"
        place, _, number = text.rpartition(":")
        channel = self._origin(text, place.strip(), model, own_start)
        channel += whole(number, what, -MAX_CHANNEL, MAX_CHANNEL) - 1
        if channel < 0:
            raise InputError(f"its start channel {quoted(text)} lies before channel 1; correct it in xLights")
        return channel

    def _origin(self, text: str, place: str, model: Model, own_start: int | None) -> int:
        mark, name = place[:1], place[1:].strip()
        if not place or place.isdecimal():
            return 0
        if mark == "!" and name in self._controllers:
            return self._controllers[name].networks[0].channels.start
        if mark == "#":
            address, _, universe = name.rpartition(":")
            key = (
                address.strip().lower(),
                whole(universe, f"the universe in {quoted(text)}", 0, MAX_CHANNEL),
            )
            if key in self._universes:
                return self._universes[key].channels.start
        if mark == "@" and name == model.name and own_start is not None:
            return own_start
        if mark in "<>@" and self._models.get(name) in self._found:
            leader = self._models[name]
            if isinstance(failure := self._found[leader], InputError):
                kind = "is in a loop" if isinstance(failure, LoopError) else "has none that can be worked out"
                raise type(failure)(
                    f"its start channel follows {quoted(name)}, which {kind}; correct that one"
                )
            return self._extents[leader].start if mark == "@" else self._extents[leader].stop
        thing = {"!": "a controller", "#": "a universe"}.get(mark, "a model")
        raise InputError(f"its start channel {quoted(text)} names {thing} that the show does not have")


def own_starts(model: Model) -> dict[int, str]:
    return model.numbered("String") if model.text("Advanced").lower() in ("1", "true") else {}
