"""Works out a fixture's colour and current settings from its own keys, its output's and its chip's."""

import functools

from pixelnode.hardware.chips import ASSUMED_COLOR_MA, ASSUMED_IDLE_MA, Chip
from pixelnode.patch.faults import Faults, KeyPath
from pixelnode.patch.model import Fixture, Output, Shared
from pixelnode.rig.fixture import ChannelForm, Look

_SHARED_KEYS = frozenset(Shared.model_fields)
_form_named = functools.cache(ChannelForm)


def with_output_defaults(fixture: Fixture, output: Output) -> Fixture:
    inherited = (output.model_fields_set & _SHARED_KEYS) - fixture.model_fields_set
    return (
        fixture.model_copy(update={key: getattr(output, key) for key in inherited}) if inherited else fixture
    )


def channel_form(fixture: Fixture, chip: Chip) -> ChannelForm:
    takes_white = "w" in (fixture.order or chip.order) and not fixture.extract_white
    return _form_named(fixture.channels or ("rgbw" if takes_white else "rgb"))


def resolve_look(fixture: Fixture, chip: Chip, form: ChannelForm) -> Look:
    order = fixture.order or chip.order
    color_ma = (chip.color_ma or ASSUMED_COLOR_MA) if fixture.color_ma is None else fixture.color_ma
    white_ma = ASSUMED_COLOR_MA if fixture.white_ma is None else fixture.white_ma
    return Look(
        order=order,
        gamma=fixture.gamma,
        gains=tuple(fixture.brightness * share for share in (*fixture.white_balance, 1, 1, 1, 1)[:4]),
        extract_white=fixture.extract_white and "w" in order and "w" not in form.colors,
        dither=fixture.dither and chip.bytes_per_color == 1,
        is_fine=chip.bytes_per_color > 1,
        full_ma=(color_ma, color_ma, color_ma, white_ma),
        idle_ma=ASSUMED_IDLE_MA if fixture.idle_ma is None else fixture.idle_ma,
        volts=fixture.volts or chip.volts,
        supply=fixture.supply.lower() if fixture.supply else None,
    )


def check_white(typed: Fixture, look: Look, form: ChannelForm, path: KeyPath, faults: Faults) -> None:
    if any(faults.within(key) for key in ((*path[:2], "chip"), (*path[:2], "order"), (*path, "order"))):
        return
    if "w" in form.colors and "w" not in look.order:
        faults.add(
            (*path, "channels"),
            f"the desk would send white, but {look.order.upper()} LEDs have none; use `channels: rgb`, "
            "or name a four-colour `chip` or `order`",
        )
    elif typed.extract_white and not look.extract_white:
        faults.add((*path, "extract_white"), "needs four-colour LEDs and `channels` without white; remove it")
