"""How far a running effect has come."""

from dataclasses import dataclass

from pixelnode.patch.effects import EffectValues
from pixelnode.render.effects import CYCLE


@dataclass(slots=True)
class RunningPhase:
    """Each frame adds to the phase. The clock times the speed would jump whenever the speed changed."""

    effect: str | None = None
    cycles: float = 0.0
    at_s: float = 0.0

    def advance(self, values: EffectValues, at_s: float) -> None:
        """Another effect begins at 0, so that a cue always looks the same."""
        if values.effect == self.effect:
            self.cycles = (self.cycles + values.speed * max(at_s - self.at_s, 0)) % 1
        else:
            self.cycles = 0.0
        self.effect = values.effect
        self.at_s = at_s

    def steps(self, offset: int = 0) -> int:
        return (round(self.cycles * CYCLE) + offset) % CYCLE


def is_moving(values: EffectValues) -> bool:
    return values.effect is not None and values.speed > 0
