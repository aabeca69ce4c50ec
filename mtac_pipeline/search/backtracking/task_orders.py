"""Branching on the order of two tasks that must not overlap, and first on whether they meet.

The orders of optional tasks are numbered after the plain ones.
"""

from typing import Any

from mtac_pipeline.engine.domains import confine
from mtac_pipeline.engine.literals import INFINITY, UNDECIDED, truth, variable_of
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.backtracking.state import State


@kernel
def tightest_order(state: State) -> int:
    """Of those that the earliest starts break, the one with the least room for its weighted degree. Or NONE."""
    rows, optional, chosen, least = state.constraints.orders, state.constraints.optional_orders, NONE, 0.0
    state.search.work += rows.count
    for row in range(rows.count):
        if _is_broken(state, rows, row):
            room = _room(state, rows, row)
            if chosen == NONE or room < least:
                chosen, least = row, room
    if state.kinds.has_optional_orders:
        state.search.work += optional.count
        for row in range(optional.count):
            if _is_broken(state, optional, row):
                room = _room(state, optional, row)
                if (chosen == NONE or room < least) and _may_branch(state, rows.count + row):
                    chosen, least = rows.count + row, room
    return chosen


@inlined
def _is_broken(state: State, rows: Any, row: int) -> bool:
    domains = state.domains
    lead = domains.low[rows.second[row]] - domains.low[rows.first[row]]
    return (domains.size[rows.forward[row]] > 1) & (lead < rows.gap[row]) & (-lead < rows.other_gap[row])


@inlined
def _room(state: State, rows: Any, row: int) -> float:
    domains, first, second = state.domains, rows.first[row], rows.second[row]
    room = float(domains.high[first] - domains.low[first] + domains.high[second] - domains.low[second] + 2)
    if state.flags.has_weights:
        room /= 1 + state.weights.degree[first] + state.weights.degree[second]
    return room


@kernel
def _may_branch(state: State, order: int) -> bool:
    """An auxiliary variable for a task's presence could break the symmetry of the decisions."""
    variable = variable_of_order(state, order)
    is_forward = variable == _forward(state, order)
    return not state.flags.breaks_symmetry or is_forward or variable < state.domains.decisions_end


@kernel
def variable_of_order(state: State, order: int) -> int:
    """What to decide next for it: whether a task is present, and then which comes first."""
    rows, row = state.constraints.optional_orders, order - state.constraints.orders.count
    if state.kinds.has_optional_orders and row >= 0:
        if truth(state.domains, rows.presence[row]) == UNDECIDED:
            return variable_of(rows.presence[row])
        if truth(state.domains, rows.other_presence[row]) == UNDECIDED:
            return variable_of(rows.other_presence[row])
    return _forward(state, order)


@kernel
def _forward(state: State, order: int) -> int:
    rows = state.constraints.orders
    if state.kinds.has_optional_orders and order >= rows.count:
        return state.constraints.optional_orders.forward[order - rows.count]
    return rows.forward[order]


@kernel
def decides_order(state: State, variable: int) -> bool:
    """Whether it says which comes first in the order that was chosen last."""
    return state.search.order != NONE and variable == _forward(state, state.search.order)


@kernel
def start_earliest(state: State) -> None:
    rows, optional, low = state.constraints.orders, state.constraints.optional_orders, state.domains.low
    state.search.work += 2 * rows.count
    for row in range(rows.count):
        confine(state, rows.first[row], -INFINITY, low[rows.first[row]])
        confine(state, rows.second[row], -INFINITY, low[rows.second[row]])
    if state.kinds.has_optional_orders:
        state.search.work += 2 * optional.count
        for row in range(optional.count):
            confine(state, optional.first[row], -INFINITY, low[optional.first[row]])
            confine(state, optional.second[row], -INFINITY, low[optional.second[row]])


@kernel
def goes_forward(state: State, order: int) -> bool:
    """As in the best solution so far, or else the way that leaves more slack."""
    rows = state.constraints.orders
    if state.kinds.has_optional_orders and order >= rows.count:
        return _goes_forward(state, state.constraints.optional_orders, order - rows.count)
    return _goes_forward(state, rows, order)


@inlined
def _goes_forward(state: State, rows: Any, row: int) -> bool:
    domains, search = state.domains, state.search
    first, second = rows.first[row], rows.second[row]
    if search.solutions or search.guided:
        return search.solution[first] + rows.gap[row] <= search.solution[second]
    slack = domains.high[second] - domains.low[first] - rows.gap[row]
    return slack >= domains.high[first] - domains.low[second] - rows.other_gap[row]
