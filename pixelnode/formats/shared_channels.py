"""Finds the channels that several nodes of a stage listen to. That may be meant, so it is only a note."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pixelnode.formats.shared.faders import faders_of
from pixelnode.patch.limits import DMX_PORTS, SLOTS
from pixelnode.protocols.common import TITLES
from pixelnode.rig.fixture import universe_and_channel
from pixelnode.rig.model import Rig
from pixelnode.rig.shapes import Indices
from pixelnode.text import printable, quoted


@dataclass(frozen=True)
class SharedChannels:
    """Each pair runs: the first node, the second."""

    files: tuple[str, str]
    fixtures: tuple[str, str]
    universes: tuple[int, int]  # of the first shared channel, as each patch numbers it
    channel: int
    channels: int
    protocols: tuple[str, ...]

    def __str__(self) -> str:
        first, second = (
            f"{quoted(name)} in {file}" for name, file in zip(self.fixtures, self.files, strict=True)
        )
        ours, theirs = self.universes
        alias = f" (universe {theirs} in {self.files[1]})" if ours != theirs else ""
        return printable(
            f"{first} and {second} share {self.channels} channel{'s' * (self.channels > 1)} by "
            f"{' and '.join(TITLES[each] for each in self.protocols)}, from universe {ours}{alias} "
            f"channel {self.channel}"
        )


@dataclass(frozen=True)
class _Claims:
    """The channels that a node takes from one protocol."""

    addresses: Indices  # as numbered on the network, ascending
    owners: Indices  # for each, an index into `names`
    names: list[str]
    offset: int


def shared_channels(rigs: Sequence[Rig]) -> list[SharedChannels]:
    rigs = [rig for rig in rigs if rig.mapping.universes]
    if len(rigs) < 2:
        return []
    claims = [{protocol: _claims(rig, protocol) for protocol in DMX_PORTS} for rig in rigs]
    found = []
    for first, second in combinations(range(len(rigs)), 2):
        protocols: dict[tuple[tuple[str, str], tuple[int, int], int, int], list[str]] = {}
        for protocol in DMX_PORTS:
            for overlap in _overlaps(claims[first][protocol], claims[second][protocol]):
                protocols.setdefault(overlap, []).append(protocol)
        files = (str(rigs[first].path), str(rigs[second].path))
        found += [SharedChannels(files, *overlap, tuple(names)) for overlap, names in protocols.items()]
    return found


def _claims(rig: Rig, protocol: str) -> _Claims:
    users = [(each.name, each.channel_addresses()) for each in rig.fixtures if each.has_channels]
    users += [(each.name, each.addresses()) for each in faders_of(rig)]
    addresses, firsts = np.unique(np.concatenate([own for _, own in users]), return_index=True)
    owners = np.repeat(np.arange(len(users)), [len(own) for _, own in users])[firsts]
    inputs = rig.patch.inputs
    heard = np.isin(
        addresses // SLOTS, [each for each in rig.mapping.universes if inputs.carries(protocol, each)]
    )
    offset = inputs.offset_of(protocol)
    return _Claims(addresses[heard] - offset * SLOTS, owners[heard], [name for name, _ in users], offset)


def _overlaps(ours: _Claims, theirs: _Claims) -> Iterator[tuple[tuple[str, str], tuple[int, int], int, int]]:
    common, here, there = np.intersect1d(ours.addresses, theirs.addresses, True, return_indices=True)
    pairs = ours.owners[here] * len(theirs.names) + theirs.owners[there]
    for pair, first, count in zip(*np.unique(pairs, return_index=True, return_counts=True), strict=True):
        one, other = divmod(int(pair), len(theirs.names))
        universe, channel = universe_and_channel(int(common[first]))
        universes = (universe + ours.offset, universe + theirs.offset)
        yield (ours.names[one], theirs.names[other]), universes, channel, int(count)
