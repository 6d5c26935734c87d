"""Gives each output the line of its pin, once."""

from collections.abc import Callable, Sequence

from pixelnode.hardware.bus import Request
from pixelnode.patch.faults import Faults


def claim_lines(
    requests: Sequence[Request],
    line_of: Callable[[int], str | None],
    no_line: Callable[[int], str],
    faults: Faults,
) -> dict[str, Request]:
    """By the line's name. `no_line` ends the fault about a pin that has none."""
    claimed: dict[str, Request] = {}
    for request in requests:
        gpio = request.gpio
        if gpio is None:
            if not (request.settings.port or faults.within(request.path())):
                faults.add(request.path(), "needs `gpio`, the pin with the data wire; 18 is the usual one")
        elif (line := line_of(gpio)) is None:
            faults.add(request.pin_path, f"GPIO {gpio} {no_line(gpio)}")
        elif first := claimed.get(line):
            faults.add(
                request.pin_path,
                f"the output on line {faults.line_of(first.path())} (GPIO {first.gpio}) already "
                f"uses {line}; choose a pin of another line, or list all the fixtures under one output",
            )
        else:
            claimed[line] = request
    return claimed
