"""How large each kind of neighbourhood is, and how much of the time it gets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from mtac_pipeline.search.lns.neighbourhoods import Neighbourhood

_FIRST_SIZE = 16
_FIRST_STEP, _LEAST_STEP = 0.6, 0.08
"""In the logarithm of a size."""
_MEMORY = 0.9
"""What is left of a kind's record after each of its subproblems."""
_IDLE_SHARE = 0.1
"""Of a kind that gains nothing, beside the one that gains most."""


@dataclass
class Arm:
    """One kind of neighbourhood, with its record in a run."""

    name: str
    draw: Neighbourhood
    weight: float
    size: float
    turns: int = 0
    """How often its size has changed direction."""
    grew: bool = True
    gain: float = 0.0
    work: float = 0.0
    recent_gain: float = 0.0
    recent_work: float = 0.0
    clock: float = 0.0
    """Its work so far, each part divided by the share that it then had."""

    @property
    def rate(self) -> float:
        return self.recent_gain / max(self.recent_work, 1)


class Shares:
    def __init__(self, kinds: Mapping[str, Neighbourhood], weights: Mapping[str, float], most: int) -> None:
        """`most` is the size of the whole problem."""
        size, self._most = min(_FIRST_SIZE, most), most
        self.arms = [Arm(name, one, weights.get(name, 1.0), size) for name, one in kinds.items()]
        self.arms = [arm for arm in self.arms if arm.weight > 0] or [
            Arm(name, one, 1.0, size) for name, one in kinds.items()
        ]

    def choose(self) -> Arm:
        """The one that is furthest behind its share."""
        return min(self.arms, key=lambda arm: arm.clock)

    def record(self, arm: Arm, gain: int, work: int, is_solved: bool) -> None:
        """A size grows if its subproblem was solved and shrinks if not, by less each time that it turns."""
        arm.turns, arm.grew = arm.turns + (arm.grew != is_solved), is_solved
        step = max(_LEAST_STEP, _FIRST_STEP / (1 + arm.turns))
        arm.size = min(max(arm.size * math.exp(step if is_solved else -step), 1), self._most)
        arm.gain, arm.work = arm.gain + gain, arm.work + work
        arm.recent_gain, arm.recent_work = _MEMORY * arm.recent_gain + gain, _MEMORY * arm.recent_work + work
        best = max(one.rate for one in self.arms)
        arm.clock += work / (arm.weight * (_IDLE_SHARE + (arm.rate / best if best else 0)))

    def credits(self) -> dict[str, float]:
        return {arm.name: arm.gain / max(arm.work, 1) for arm in self.arms}
