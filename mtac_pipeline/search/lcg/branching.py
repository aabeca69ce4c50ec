"""The next literal to decide."""

from mtac_pipeline.clausal.bounds import at_most, bound_of, holds, lower, negated, side_of, upper
from mtac_pipeline.clausal.records import NONE, TRUE
from mtac_pipeline.clausal.values import is_equal, is_not
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.lcg.activity import most_active
from mtac_pipeline.search.lcg.state import LcgState

NO_PHASE = -(2**62)
_WINDOW = 512
"""The most open decisions that are compared for one branch."""


@kernel
def next_branch(state: LcgState) -> int:
    """TRUE if every variable is fixed."""
    core = state.core
    literal = TRUE if state.progress.by_rules else most_active(state)
    if literal != TRUE:
        is_below = state.choices.phase[side_of(core, literal) >> 1] <= bound_of(core, literal)
        return literal if is_below else negated(core, literal)
    variable = _next_variable(state)
    if variable == NONE:
        return TRUE
    side, value = 2 * variable, _value_for(state, variable)
    if core.links.first_boolean[variable] and not holds(core, is_not(core, variable, value)):
        return is_equal(core, variable, value)
    return at_most(core, side, value) if value < upper(core, side) else at_most(core, side + 1, -value)


@inlined
def _next_variable(state: LcgState) -> int:
    """Of the best rank: the decision with the fewest values, or else the earliest time. Other variables come last."""
    core, choices, order = state.core, state.choices, state.choices.order
    best, best_key, at = NONE, 0, choices.settled
    while at < choices.variables and (best == NONE or at < min(choices.decisions, choices.settled + _WINDOW)):
        variable = order[at]
        if best != NONE and choices.rank[variable] > choices.rank[best]:
            break
        low, high = lower(core, 2 * variable), upper(core, 2 * variable)
        key = high - low
        if choices.is_time[variable]:
            key = min(max(choices.phase[variable], low), high) if choices.has_phase else low
        if low == high:
            order[at], order[choices.settled] = order[choices.settled], variable
            choices.settled += 1
        elif best == NONE or key < best_key or (key == best_key and variable < best):
            best, best_key = variable, key
        at += 1
        core.work += 2
    return best


@inlined
def _value_for(state: LcgState, variable: int) -> int:
    """Its phase, or as near as can be. With none, the one that the rules prefer, or else the least."""
    core, choices = state.core, state.choices
    low, high, phase = lower(core, 2 * variable), upper(core, 2 * variable), choices.phase[variable]
    if phase != NO_PHASE and (choices.is_exact or not choices.is_time[variable]):
        return min(max(phase, low), high)
    best = low
    if choices.has_value_ranks and choices.first_value[variable] != NO_PHASE:
        first, is_listed = choices.first_value[variable], core.links.first_boolean[variable]
        for value in range(low + 1, high + 1):
            if choices.value_rank[first + value] < choices.value_rank[first + best] and not (
                is_listed and holds(core, is_not(core, variable, value))
            ):
                best = value
    return best
