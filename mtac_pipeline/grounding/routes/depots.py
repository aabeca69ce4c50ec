"""Proves that every cycle of successors passes one of a few stops."""

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.grounding.routes.legs import Cases
from mtac_pipeline.grounding.routes.reading import Reader
from mtac_pipeline.grounding.routes.steps import Steps
from mtac_pipeline.support.arrays import Ints, Mask, tally, zeros
from mtac_pipeline.support.deadline import in_time, keep_time

_MOST_QUANTITIES = 8


def find_depots(reader: Reader, cases: Cases, steps: Steps) -> Mask | None:
    """The fewest that one quantity shows. Away from them it only rises, or only falls, so it cannot come round."""
    size, least = len(reader.successors), steps.length.bounds(reader.low, reader.high)[0]
    rises = (steps.source != terms.ZERO) & (least >= 0)
    target, source, case = steps.target[rises], steps.source[rises], steps.case[rises]
    leaves, reaches, is_strict = cases.leaves[case], cases.reaches[case], least[rises] > 0
    way = 2 * steps.quantity[target] + (steps.home[target] == reaches)
    uses, found = tally(way[is_strict], 1), list[Mask]()
    for chosen in in_time((-uses).argsort(kind="stable")[:_MOST_QUANTITIES].tolist()):
        if uses[chosen]:
            own = _on_one_variable_each(steps.home, target, source, way == chosen, size)
            holds, grows = (np.zeros((size, size), dtype=np.bool_) for _ in range(2))
            holds[leaves[own], reaches[own]] = True
            grows[leaves[own & is_strict], reaches[own & is_strict]] = True
            found += _breaks(holds, grows, cases.barred)
    return min(found, key=np.count_nonzero, default=None)


def _on_one_variable_each(home: Ints, target: Ints, source: Ints, chosen: Mask, size: int) -> Mask:
    """Of the chosen steps, those that keep to one variable at each stop."""
    variable = zeros(size)
    for ends in (source[chosen], target[chosen]):
        variable[home[ends]] = ends
    return chosen & (variable[home[target]] == target) & (variable[home[source]] == source)


def _breaks(holds: Mask, grows: Mask, barred: Mask) -> list[Mask]:
    """Sets of stops, without which each possible leg holds the quantity, and each cycle has a leg on which it grows."""
    is_open = ~barred & ~np.eye(len(barred), dtype=np.bool_)
    ends, begins = holds.sum(axis=1) == 0, holds.sum(axis=0) == 0
    return [
        depots
        for depots in (ends & begins, begins, ends, ends | begins)
        if depots.any()
        and not depots.all()
        and not (is_open & ~holds)[~depots][:, ~depots].any()
        and not has_cycle((is_open & ~grows)[~depots][:, ~depots])
    ]


def has_cycle(legs: Mask) -> bool:
    while not (kept := legs.any(axis=0) & legs.any(axis=1)).all():
        keep_time()
        legs = legs[kept][:, kept]
    return bool(len(legs))
