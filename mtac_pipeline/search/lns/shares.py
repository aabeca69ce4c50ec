"""How large each kind of neighbourhood is, and how much of the time it gets."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from mtac_pipeline.search.lns.neighbourhoods import Neighbourhood

_FIRST_SIZE, _SMALL_SIZE = 16, 8
_STRETCHING = 1.5
_FIRST_STEP, _LEAST_STEP = 0.6, 0.08
"""In the logarithm of a size."""
_MEMORY = 0.9
"""What is left of a kind's record after each of its subproblems."""
_LONGEST_DROUGHT = 30
"""After so many of its subproblems in a row with no gain, a kind has gained nothing lately."""
_IDLE_SHARE, _PAST_SHARE = 0.1, 0.3
"""What every kind gets, and what the best of the whole run gets too, beside 1 for the one that has lately gained most."""


@dataclass
class Arm:
    """One kind of neighbourhood, with its record in a run."""

    name: str
    draw: Neighbourhood
    weight: float
    size: float
    stretch: float = 1.0
    """A factor for the limit on its subproblems, which grows if even small ones are not solved."""
    turns: int = 0
    """How often its size has changed direction."""
    grew: bool = True
    gain: float = 0.0
    work: float = 0.0
    recent_gain: float = 0.0
    recent_work: float = 0.0
    drought: int = 0
    clock: float = 0.0
    """Its work so far, each part divided by the share that it then had."""

    @property
    def rate(self) -> float:
        return self.gain / max(self.work, 1)

    @property
    def recent_rate(self) -> float:
        return self.recent_gain / max(self.recent_work, 1) * (self.drought < _LONGEST_DROUGHT)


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
        if arm.size < _SMALL_SIZE and not is_solved:
            arm.stretch *= _STRETCHING
        arm.turns, arm.grew = arm.turns + (arm.grew != is_solved), is_solved
        step = max(_LEAST_STEP, _FIRST_STEP / (1 + arm.turns))
        arm.size = min(max(arm.size * math.exp(step if is_solved else -step), 1), self._most)
        arm.gain, arm.work = arm.gain + gain, arm.work + work
        arm.recent_gain, arm.recent_work = _MEMORY * arm.recent_gain + gain, _MEMORY * arm.recent_work + work
        arm.drought = 0 if gain else arm.drought + 1
        lately = arm.recent_rate / (max(one.recent_rate for one in self.arms) or 1)
        overall = arm.rate / (max(one.rate for one in self.arms) or 1)
        arm.clock += work / (arm.weight * (_IDLE_SHARE + lately + _PAST_SHARE * overall))

    def credits(self) -> dict[str, float]:
        return {arm.name: arm.rate for arm in self.arms}
