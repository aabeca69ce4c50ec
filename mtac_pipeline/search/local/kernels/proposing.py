"""Builds the move in hand, one decision at a time."""

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.records import UNLISTED, LocalState

_STEPPED_FROM = 64
"""A decision with more values than this mostly moves to one nearby."""


@inlined
def clear_move(state: LocalState) -> None:
    move = state.move
    move.size, move.is_void, move.balance, move.cost_change = 0, False, 0, 0


@inlined
def record_change(state: LocalState, node: int, value: int) -> None:
    """With no test. No node may come twice in a move."""
    move = state.move
    move.node[move.size], move.value[move.size] = node, value
    move.size += 1


@inlined
def assign(state: LocalState, variable: int, value: int) -> None:
    """A value that is not allowed makes the move void, unless the decision's present one is no better."""
    move, choices, old = state.move, state.choices, state.values.value[variable]
    if value == old:
        return
    if not state.nodes.low[variable] <= value <= state.nodes.high[variable]:
        move.is_void = True
        return
    base = state.nodes.cell_base[variable]
    if base != UNLISTED:
        if choices.cell_allowed[base + value] < choices.cell_allowed[base + old]:
            move.is_void = True
        move.balance += choices.cell_key[base + value] - choices.cell_key[base + old]
        move.cost_change += state.nodes.cell_cost[base + value] - state.nodes.cell_cost[base + old]
    record_change(state, variable, value)


@inlined
def propose(state: LocalState, variable: int, value: int) -> None:
    """For a decision that may be computed, fixed, or a successor."""
    if state.choices.is_movable[variable]:
        assign(state, variable, value)
    elif value != state.values.value[variable]:
        state.move.is_void = True


@inlined
def takes_any_value(state: LocalState, node: int) -> bool:
    """Whether it is a movable decision for which `assign` refuses every value outside the domain."""
    if node >= state.nodes.decisions_end or not state.choices.is_movable[node]:
        return False
    return bool(state.nodes.cell_base[node] != UNLISTED or state.choices.step[node] == 1)


@kernel
def other_value(state: LocalState, variable: int) -> int:
    """One of a movable decision's values, and mostly not its present one."""
    choices, present = state.choices, state.values.value[variable]
    size, origin, step = choices.size[variable], choices.origin[variable], choices.step[variable]
    if size < 2:
        return int(origin if step or not size else choices.listed[origin])
    if step and size > _STEPPED_FROM and (size > 2**31 or state.nodes.cell_base[variable] == UNLISTED):
        reach = 1
        while reach < size // 2 and draw(state, 8):
            reach *= 2 if size < 2**12 else 8
        distance = 1 + (draw(state, 2**31) << 31 | draw(state, 2**31)) % reach
        at = (present - origin) // step + (distance if draw(state, 2) else -distance)
        return int(origin + step * min(max(at, 0), size - 1))
    at = draw(state, size - 1)
    value = origin + step * at if step else choices.listed[origin + at]
    if value >= present:
        value = value + step if step else choices.listed[origin + at + 1]
    return int(value)


@inlined
def is_grouped(state: LocalState, variable: int) -> bool:
    return bool(state.choices.group[variable] != NONE)
