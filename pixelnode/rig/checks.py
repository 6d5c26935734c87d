"""Rules that span a whole patch: inputs against universes, supplies against loads, shared channels."""

from collections.abc import Sequence

import numpy as np

from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import MAX_PORT_ADDRESS, MAX_UNIVERSES, SLOTS
from pixelnode.patch.model import Inputs, Master, Patch
from pixelnode.rig.controls import PlacedControls
from pixelnode.rig.fixture import PlacedFixture
from pixelnode.rig.mapping import Claims, ddp_universe_size, slot_of
from pixelnode.rig.power import Power
from pixelnode.text import quoted, suggestion


def check_names(patch: Patch, faults: Faults) -> None:
    for key, names in (
        ("outputs", [output.name for output in patch.outputs]),
        ("scenes", [scene.name for scene in patch.scenes]),
        ("supplies", [supply.name for supply in patch.supplies]),
    ):
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if name and first.setdefault(name.lower(), index) != index:
                line = faults.line_of((key, first[name.lower()]))
                faults.add((key, index, "name"), f"{quoted(name)} is taken on line {line}; rename one")


def check_clock(patch: Patch, faults: Faults) -> None:
    if patch.delay_ms is not None and patch.clock != "locked" and not faults.within(("clock",)):
        faults.add(
            ("delay_ms",), f"does nothing with `clock: {patch.clock}`; write `clock: locked`, or remove it"
        )


def check_inputs(inputs: Inputs, faults: Faults) -> None:
    if not inputs.enabled() and not faults.within(("inputs",)):
        faults.add(("inputs",), "turns nothing on; name sacn, artnet or ddp, or remove `inputs`")
    owners: dict[int, str] = {}
    for name, settings in inputs.enabled().items():
        if (owner := owners.setdefault(settings.port, name)) != name:
            faults.add(
                ("inputs", name, "port"), f"{owner} already listens on {settings.port}; choose another"
            )


def check_universes(
    patch: Patch, fixtures: Sequence[PlacedFixture], universes: Sequence[int], faults: Faults
) -> None:
    if len(universes) > MAX_UNIVERSES:
        faults.add(
            ("outputs",), f"use {len(universes):,} universes; the limit of a node is {MAX_UNIVERSES:,}"
        )
    if not faults.within(("inputs",)):
        for fixture in fixtures:
            if fixture.has_channels:
                for universe in (fixture.start[0], fixture.end[0]):
                    _check_reachable(universe, patch.inputs, bool(patch.inputs.ddp), fixture.path, faults)
        for place, address in _single_channels(patch, fixtures):
            _check_reachable(address.universe, patch.inputs, False, place, faults)
    seen = set()
    for index, settings in enumerate(patch.universes):
        path = ("universes", index, "universe")
        if settings.universe in seen:
            faults.add(path, f"universe {settings.universe} is listed twice; keep one")
        elif settings.universe not in universes and not faults.within(("outputs",)):
            faults.add(path, f"no fixture is on universe {settings.universe}; correct it or remove it")
        seen.add(settings.universe)


def _single_channels(
    patch: Patch, fixtures: Sequence[PlacedFixture]
) -> list[tuple[KeyPath, Master | PlacedControls]]:
    found: list[tuple[KeyPath, Master | PlacedControls | None]] = [
        (("master",), patch.master),
        (("scene_select",), patch.scene_select),
        *(((*each.path, "controls"), each.controls) for each in fixtures if each.controls),
    ]
    return [(path, address) for path, address in found if address]


def _check_reachable(universe: int, inputs: Inputs, by_ddp: bool, path: KeyPath, faults: Faults) -> None:
    if not (by_ddp or inputs.carries("sacn", universe) or inputs.carries("artnet", universe)):
        offset = inputs.offset_of("artnet")
        faults.add(
            (*path, "universe"),
            f"no input that is on can carry universe {universe}: sACN starts at 1, and Art-Net runs from "
            f"{max(offset, 0)} to {MAX_PORT_ADDRESS + offset}; change the universe or `inputs`",
        )


def check_ddp_reach(patch: Patch, fixtures: Sequence[PlacedFixture], faults: Faults) -> None:
    if size := ddp_universe_size(patch):
        for fixture in fixtures:
            if fixture.has_channels and (fixture.channel_addresses() % SLOTS).max() >= size:
                faults.add(
                    fixture.path,
                    f"has channels past the {size} that DDP fills in each universe; give it "
                    f"`channels_per_universe: {size}` too, or raise that of `ddp`",
                )


def check_power(patch: Patch, power: Power, faults: Faults) -> None:
    known = [supply.name.lower() for supply in patch.supplies]
    for index, output in enumerate(patch.outputs):
        path = ("outputs", index)
        uses = [(path, output.supply)]
        for place, name in uses + [
            ((*path, "fixtures", n), each.supply) for n, each in enumerate(output.fixtures)
        ]:
            if name and name.lower() not in known and not faults.within(("supplies",)):
                faults.add(
                    (*place, "supply"), f"{quoted(name)} is not in `supplies`; {suggestion(name, known)}"
                )
    for load in (*power.outputs, *power.supplies):
        if load.max_amps is not None and load.max_amps <= load.idle_amps:
            faults.add(
                (*load.path, "max_amps"),
                f"the LEDs draw {load.idle_amps:.3g} A even when dark; raise the limit, or correct `idle_ma`",
            )
        elif not load.runs and load.path[0] == "supplies":
            faults.note(load.path, "feeds nothing; give outputs or fixtures `supply` with its name")


def note_shared_channels(
    patch: Patch, fixtures: Sequence[PlacedFixture], universes: Sequence[int], claims: Claims, faults: Faults
) -> None:
    def owner_of(slot: int) -> str:
        return quoted(fixtures[claims.fixtures[claims.first_of_slot[slot]]].name)

    if not claims.are_first.all():
        claims = claims.of_leds(fixtures)  # one fixture may well lie in another's holes
    late = np.flatnonzero(~claims.are_first)
    for index, first, count in zip(*np.unique(claims.fixtures[late], True, return_counts=True), strict=True):
        slot = claims.slots[late[first]]
        faults.note(
            fixtures[index].path,
            f"{quoted(fixtures[index].name)} shares {count} channels with {owner_of(slot)}, from "
            f"universe {universes[slot // SLOTS]} channel {slot % SLOTS + 1}, so it mirrors them",
        )
    # Fixtures may well share a control, as a group. One channel with two meanings is more likely a slip.
    meanings: dict[int, tuple[str, KeyPath]] = {}
    noted = set()
    for path, address in _single_channels(patch, fixtures):
        is_one = isinstance(address, Master)
        for slot, meaning in enumerate(
            [str(path[0])] if isinstance(address, Master) else address.channels, slot_of(address, universes)
        ):
            first_meaning, first_path = meanings.setdefault(slot, (meaning, path))
            if claims.first_of_slot[slot] < len(claims.slots):
                other = owner_of(slot)
            elif first_meaning != meaning:
                other = f"the {first_meaning} on line {faults.line_of(first_path)}"
            else:
                continue
            if path not in noted:
                noted.add(path)
                own = (
                    "its channel"
                    if is_one
                    else f"its {meaning} channel, {address.universe}/{slot % SLOTS + 1},"
                )
                faults.note(path, f"shares {own} with {other}")
