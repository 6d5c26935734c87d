"""Walks the patch in wiring order, and gives every fixture its LEDs and its channels."""

from collections.abc import Sequence

import numpy as np

from pixelnode.hardware.chips import Chip
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.limits import MAX_CELLS, MAX_FIXTURES, MAX_LEDS, MAX_UNIVERSE, SLOTS
from pixelnode.patch.model import Fixture, Output, Repeat
from pixelnode.rig.addressing import Cursor, assign, assign_in_short_universes
from pixelnode.rig.controls import place_controls
from pixelnode.rig.doubts import note_shape
from pixelnode.rig.fixture import ChannelForm, Look, PlacedFixture
from pixelnode.rig.geometry import LayoutReader, build_shape, names_a_shape
from pixelnode.rig.looks import channel_form, check_white, resolve_look, with_output_defaults
from pixelnode.rig.shapes import HOLE, Indices, Shape, desk_pixels
from pixelnode.text import quoted, suggestion

_ONCE = Repeat.model_construct(count=1)
_SKIP_KEYS = {"skip", "name", "order", "supply", "idle_ma", "volts"}
_KEYS_OF_THE_MIRRORED = (
    "universe",
    "channel",
    "show_channel",
    "channels",
    "pixels_per_universe",
    "split_pixels",
    "channels_per_universe",
)


def place_fixtures(
    outputs: Sequence[Output], chips: Sequence[Chip], read_layout: LayoutReader, faults: Faults
) -> list[PlacedFixture]:
    placer = _Placer(read_layout, faults)
    for index, (output, chip) in enumerate(zip(outputs, chips, strict=True)):
        if not output.fixtures and not faults.within(("outputs", index)):
            faults.add(
                ("outputs", index), "has no `fixtures`; add some, as in `- {pixels: 300, universe: 1}`"
            )
        for number, fixture in enumerate(output.fixtures):
            placer.place(fixture, output, chip, ("outputs", index, "fixtures", number))
    return placer.placed


def _show_channel(fixture: Fixture, copy: int, channels: int) -> int | None:
    """The copies of a `repeat` follow one another in the show's sequences."""
    return None if fixture.show_channel is None else fixture.show_channel + copy * channels


class _Placer:
    def __init__(self, read_layout: LayoutReader, faults: Faults) -> None:
        self.placed: list[PlacedFixture] = []
        self._read_layout = read_layout
        self._faults = faults
        self._named: dict[str, tuple[PlacedFixture, Shape, int]] = {}  # with its unreversed shape and group
        self._unplaced: set[str] = set()  # by a fault that is already reported
        self._cursor: Cursor | None = None
        self._leds = 0
        self._cells = 0

    def place(self, typed: Fixture, output: Output, chip: Chip, path: KeyPath) -> None:
        fixture = with_output_defaults(typed, output)
        form = channel_form(fixture, chip)
        if typed.skip:
            for key in sorted(typed.model_fields_set - _SKIP_KEYS):
                self._faults.add((*path, key), "does not go with `skip`; make the skip an item of its own")
            self._skip(typed.skip, resolve_look(fixture, chip, form), path)
        elif typed.mirror:
            self._mirror(typed, fixture, chip, path)
        else:
            if form.width:
                self._move_cursor(fixture, form, path)
            else:
                self._refuse_address(typed, path)
            look = resolve_look(fixture, chip, form)
            check_white(typed, look, form, path, self._faults)
            if shape := build_shape(fixture, path, self._read_layout, self._faults):
                note_shape(fixture, shape, form, path, self._faults)
                self._place_copies(fixture, shape, look, form, path, None)
            elif typed.name:
                self._unplaced.add(typed.name.lower())

    def _mirror(self, typed: Fixture, fixture: Fixture, chip: Chip, path: KeyPath) -> None:
        for key in _KEYS_OF_THE_MIRRORED:
            if key in typed.model_fields_set:
                self._faults.add(
                    (*path, key), "a mirror takes this from the fixture that it mirrors; remove it"
                )
        name = typed.mirror or ""
        if name.lower() not in self._named:
            message = f"no fixture above is named {quoted(name)}; {suggestion(name, self._named)}"
            if name.lower() not in self._unplaced:
                self._faults.add((*path, "mirror"), message)
            return
        original, original_shape, group = self._named[name.lower()]
        shape: Shape | None = original_shape
        if names_a_shape(fixture):
            shape = build_shape(fixture, path, self._read_layout, self._faults)
        elif "group" not in typed.model_fields_set:
            fixture = fixture.model_copy(update={"group": group})
        look = resolve_look(fixture, chip, original.form)
        check_white(typed, look, original.form, path, self._faults)
        if shape:
            self._place_copies(fixture, shape, look, original.form, path, original)

    def _refuse_address(self, typed: Fixture, path: KeyPath) -> None:
        for key in ("universe", "channel"):
            if key in typed.model_fields_set:
                message = "does not go with `channels: none`; remove it, or put it under `controls`"
                self._faults.add((*path, key), message)
        if typed.repeat and typed.repeat.universe_step:
            self._faults.add(
                (*path, "repeat", "universe_step"), "does not go with `channels: none`; remove it"
            )

    def _move_cursor(self, fixture: Fixture, form: ChannelForm, path: KeyPath) -> None:
        faults = self._faults
        channel = fixture.channel or 1
        if fixture.universe is not None:
            self._cursor = Cursor(fixture.universe * SLOTS + channel - 1)
        elif fixture.channel and not faults.within(path):
            faults.add((*path, "channel"), "needs `universe` beside it")
        elif self._cursor is None and not faults.within(path):
            faults.add(path, "needs `universe`, as no fixture comes before it")
        self._cursor = self._cursor or Cursor(SLOTS)

        most = fixture.pixels_per_universe
        if size := fixture.channels_per_universe:
            key = (*path, "channels_per_universe")
            if most or fixture.split_pixels:
                faults.add(key, "does not go with `pixels_per_universe` or `split_pixels`; keep one")
            elif form.depth > 1:
                faults.add(key, "is for 8-bit `channels`; use `pixels_per_universe` or `split_pixels`")
            elif channel > size:
                faults.add((*path, "channel"), f"lies past the universe's {size} channels; lower it")
            return
        if not fixture.split_pixels and channel - 1 + form.width > SLOTS:
            faults.add(
                (*path, "channel"),
                f"a pixel of {form.width} channels does not fit from {channel}; start in the next universe, "
                "or set `split_pixels: true`",
            )
        if most and fixture.split_pixels:
            faults.add(
                (*path, "pixels_per_universe"), "`split_pixels` fills every universe; keep one of the two"
            )
        elif most and most * form.width > SLOTS:
            message = f"a universe holds {SLOTS // form.width} {form.name} pixels at most; lower it"
            faults.add((*path, "pixels_per_universe"), message)

    def _place_copies(
        self,
        fixture: Fixture,
        shape: Shape,
        look: Look,
        form: ChannelForm,
        path: KeyPath,
        original: PlacedFixture | None,
    ) -> None:
        if fixture.desk_order == "wiring":
            shape = shape.in_wiring_order
        repeat = fixture.repeat or _ONCE
        self._check_limits(shape, repeat.count, path)
        name = fixture.name or f"fixture-{int(path[1]) + 1}.{int(path[3]) + 1}"
        controls = [original.controls if original else None] * repeat.count
        if fixture.controls:
            controls[:] = place_controls(fixture.controls, repeat.count, (*path, "controls"), self._faults)
        for copy in range(repeat.count):
            if copy and repeat.skip:
                self._skip(repeat.skip, look, path)
            wired = shape.reversed if fixture.reverse != (repeat.alternate and copy % 2 == 1) else shape
            pixel_of_led, width, height = desk_pixels(wired, fixture.group)
            if not form.width:
                addresses = np.empty(0, np.intp)
            elif original is None:
                step = repeat.universe_step if copy else None
                addresses = self._next_addresses(fixture, width * height, form, step, path)
            elif len(addresses := original.addresses) != width * height:
                self._faults.add(
                    (*path, "mirror"),
                    f"{quoted(original.name)} has {len(addresses)} desk pixels and this fixture has "
                    f"{width * height}; make them equal",
                )
                return
            placed = PlacedFixture(
                name=f"{name}-{copy + 1}" if repeat.count > 1 else name,
                path=path,
                first_led=self._next_led(path),
                shape=wired,
                look=look,
                form=form,
                desk_size=(width, height),
                pixel_of_led=pixel_of_led,
                addresses=addresses,
                mirror_of=original.name if original else None,
                position=fixture.position,
                controls=controls[copy],
                universe_size=original.universe_size if original else fixture.channels_per_universe or SLOTS,
                group=fixture.group,
                has_written_name=fixture.name is not None,
                show_channel=_show_channel(fixture, copy, width * height * (form.width or len(look.order))),
            )
            self.placed.append(placed)
            self._remember(placed, shape, fixture.group)

    def _next_addresses(
        self, fixture: Fixture, pixels: int, form: ChannelForm, universe_step: int | None, path: KeyPath
    ) -> Indices:
        assert self._cursor is not None
        if universe_step:
            previous = next(each for each in reversed(self.placed) if each.has_channels)
            self._cursor = Cursor(int(previous.addresses[0]) + universe_step * SLOTS)
        if size := fixture.channels_per_universe:
            addresses, self._cursor = assign_in_short_universes(self._cursor, pixels, form.width, size)
        else:
            addresses, self._cursor = assign(
                self._cursor, pixels, form.width, fixture.pixels_per_universe, fixture.split_pixels
            )
        if self._cursor.address > (MAX_UNIVERSE + 1) * SLOTS:
            self._faults.add(path, f"runs past universe {MAX_UNIVERSE}, the last there is; start lower")
        return addresses

    def _skip(self, leds: int, look: Look, path: KeyPath) -> None:
        shape = Shape(np.empty((0, 0), np.intp), np.full((leds, 2), np.nan))
        self._check_limits(shape, 1, path)
        dark = np.full(leds, HOLE, np.intp)
        self.placed.append(PlacedFixture("skip", path, self._next_led(path), shape, look, dark))

    def _next_led(self, path: KeyPath) -> int:
        before = self.placed[-1] if self.placed else None
        return before.first_led + before.leds if before and before.output == path[1] else 0

    def _remember(self, fixture: PlacedFixture, shape: Shape, group: int) -> None:
        first = self._named.setdefault(fixture.name.lower(), (fixture, shape, group))[0]
        if first is not fixture:
            message = (
                f"{quoted(fixture.name)} is taken on line {self._faults.line_of(first.path)}; rename one"
            )
            self._faults.add((*fixture.path, "name"), message)

    def _check_limits(self, shape: Shape, copies: int, path: KeyPath) -> None:
        self._leds += shape.leds * copies
        self._cells += shape.cells.size * copies
        for count, limit, what in (
            (self._leds, MAX_LEDS, "LEDs"),
            (self._cells, MAX_CELLS, "grid cells"),
            (len(self.placed) + copies, MAX_FIXTURES, "fixtures"),
        ):
            if count > limit:
                self._faults.add(path, f"takes the patch past the limit of {limit:,} {what}; use more nodes")
                raise self._faults.error()
