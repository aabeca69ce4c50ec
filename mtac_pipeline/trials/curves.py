"""One number for a whole curve of objective against time, by which learners compare searches."""

import math
from bisect import bisect_right
from collections.abc import Sequence

Curve = Sequence[tuple[float, int]]
"""The seconds until each better solution, and its objective as one to minimise."""

_WEIGHTS = [0.5**power for power in (*range(1, 8), 7)]
"""Of the value at the limit, at half of it, at a quarter, and so on."""
_WORST = 1.0
"""Above the final value, for a moment with no solution or a very poor one."""


def level(goal: int) -> float:
    """The objective on a scale that is logarithmic away from zero, so that 0.01 is a gap of 1% on any instance."""
    return math.asinh(goal)


def area(curve: Curve, limit: float) -> float:
    """The mean level over the time up to the limit. Infinite if there is no solution by then."""
    times = [seconds for seconds, _ in curve]
    known = [bisect_right(times, limit * 0.5**power) for power in range(len(_WEIGHTS))]
    if not known[0]:
        return math.inf
    final = level(curve[known[0] - 1][1])
    above = (min(level(curve[count - 1][1]) - final, _WORST) if count else _WORST for count in known)
    return final + math.fsum(weight * excess for weight, excess in zip(_WEIGHTS, above, strict=True))


def merged(*curves: Curve) -> Curve:
    """The best of them at each moment."""
    best: list[tuple[float, int]] = []
    for seconds, goal in sorted(point for curve in curves for point in curve):
        if not best or goal < best[-1][1]:
            best.append((seconds, goal))
    return best
