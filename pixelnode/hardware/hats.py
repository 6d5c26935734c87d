"""Boards that bring the Pi's pins out to numbered ports."""

from dataclasses import dataclass

from pixelnode.patch.faults import Faults
from pixelnode.text import quoted, suggestion


@dataclass(frozen=True)
class Hat:
    name: str
    gpios: tuple[int, ...]  # of its ports, from port 1
    driver: str | None = None  # if it is made for one


# fmt: off
HATS = {hat.name: hat for hat in (
    Hat("pihat", (18, 19)),
    Hat("rpi-28d", (18, 19, 11, 10)),
    Hat("rpi-mfc", (19,)),
    Hat("dpipixels-24", (14, 23, 18, 15, 9, 22, 27, 17, 6, 4, 10, 25,
                         8, 24, 7, 5, 16, 21, 26, 13, 11, 20, 19, 12), driver="dpi"),
)}
# fmt: on


def find_hat(name: str | None, faults: Faults) -> Hat | None:
    if name and name not in HATS:
        faults.add(("hat",), f"{quoted(name)} is unknown; {suggestion(name, HATS)}")
    return HATS.get(name or "")
