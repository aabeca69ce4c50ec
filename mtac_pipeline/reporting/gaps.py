"""How far each solver's answers are from the best that any solver found."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from mtac_pipeline.reporting.run_folder import Row
from mtac_pipeline.search.result import Result
from mtac_pipeline.support.arrays import Reals

_MOMENTS = 200
_SOONEST = 1e-5

Results = Mapping[tuple[str, str], Result]
"""By solver and instance."""


def gap(value: float | None, best: float | None) -> float:
    """The distance over the larger of the two, and at most 1. It is 1 with no solution."""
    if value is None or best is None:
        return 1.0
    return min(1.0, abs(value - best) / (max(abs(value), abs(best)) or 1))


def _with_best(rows: Sequence[Row], sign: int) -> dict[str, list[tuple[Row, float | None]]]:
    """By solver: its rows, each with the instance's best value. An instance that is proved to have none is left out."""
    best: dict[str, float] = {}
    for row in rows:
        if row.objective is not None:
            best[row.instance] = sign * min(
                sign * row.objective, sign * best.get(row.instance, row.objective)
            )
    impossible = {row.instance for row in rows if row.status == "unsatisfiable"}
    found: dict[str, list[tuple[Row, float | None]]] = {}
    for row in rows if best else ():
        if row.instance not in impossible:
            found.setdefault(row.solver, []).append((row, best.get(row.instance)))
    return found


def final_gaps(rows: Sequence[Row], sign: int) -> dict[str, float]:
    """Each solver's mean. Empty if no solver reached an objective."""
    by_solver = _with_best(rows, sign)
    return {name: fmean(gap(row.objective, best) for row, best in own) for name, own in by_solver.items()}


def gaps_over_time(rows: Sequence[Row], results: Results, sign: int, limit: float) -> dict[str, Any] | None:
    """`curves` has, by solver, the moments at which its mean gap fell, each with the new mean.

    `proved` has, for each solver with bounds, on how many instances it had one, and its mean gap to them.
    """
    by_solver = _with_best(rows, sign)
    gains = {
        row: _gains(row, results[row.solver, row.instance]) for own in by_solver.values() for row, _ in own
    }
    if not (times := [seconds for own in gains.values() for seconds, _ in own]):
        return None
    moments = np.geomspace(min(max(min(times), _SOONEST), limit), limit, _MOMENTS)
    curves, proved = {}, {}
    for name, own in by_solver.items():
        means = np.mean([_gaps_at(moments, gains[row], best) for row, best in own], axis=0)
        falls = np.diff(means, prepend=1.0) != 0
        curves[name] = list(zip(moments[falls].tolist(), means[falls].tolist(), strict=True))
        bounds = [(row, _bound(row, results[name, row.instance], best, sign)) for row, best in own]
        if left := [gap(row.objective, bound) for row, bound in bounds if bound is not None]:
            proved[name] = {"instances": len(left), "mean": fmean(left)}
    return {"instances": max(map(len, by_solver.values())), "curves": curves, "proved": proved}


def _gains(row: Row, result: Result) -> list[tuple[float, float]]:
    """They end in the row's own answer, since not every solver tells of its progress."""
    if row.objective is None:
        return []
    return [*(gain for gain in result.improvements if gain[0] <= row.seconds), (row.seconds, row.objective)]


def _gaps_at(moments: Reals, gains: list[tuple[float, float]], best: float | None) -> list[float]:
    values = [None, *(value for _, value in gains)]
    reached = np.searchsorted([seconds for seconds, _ in gains], moments, side="right")
    return [gap(values[count], best) for count in reached.tolist()]


def _bound(row: Row, result: Result, best: float | None, sign: int) -> float | None:
    """None if another solver's answer refutes it, or if it says nothing, as 0 does for a sum of costs."""
    bound = row.objective if row.status == "optimal" else result.bound
    if bound is None or best is None or sign * bound > sign * best or gap(row.objective, bound) == 1:
        return None
    return bound
