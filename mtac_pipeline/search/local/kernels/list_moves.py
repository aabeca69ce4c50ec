"""Moves on the list of tasks. Each keeps every task after those that precede it."""

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.literals import kind_of, value_of, variable_of
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.justifying import justify
from mtac_pipeline.search.local.kernels.machine_moves import join_machine, pass_in_block
from mtac_pipeline.search.local.kernels.paths import task_at
from mtac_pipeline.search.local.kernels.proposing import propose, record_change, takes_any_value
from mtac_pipeline.search.local.kernels.scheduling import precedes
from mtac_pipeline.search.local.records import LocalState

_BLIND_ON_MACHINES, _BLIND_ON_RESOURCES = 256, 8
"""Where the goal is the schedule's length, one move in so many takes no notice of the schedule."""
_OFF_PATH = 8
"""One task in so many that change machines need not be on the critical path."""


@kernel
def reorder(state: LocalState) -> None:
    times, walk = state.times, state.walk
    if walk.critical_count and draw(state, _BLIND_ON_MACHINES if walk.span else 2):
        pass_in_block(state)
    elif walk.span and not times.machines and draw(state, _BLIND_ON_RESOURCES):
        justify(state)
    else:
        _shift(state, draw(state, times.count))


@kernel
def _shift(state: LocalState, place: int) -> None:
    """The task at this place in the list goes to any other that its precedences allow."""
    value, first = state.values.value, state.times.first_place
    at = low = high = first + place
    task = value[at]
    while low > first and not precedes(state, value[low - 1], task):
        low -= 1
    while high + 1 < first + state.times.count and not precedes(state, task, value[high + 1]):
        high += 1
    state.walk.work += (high - low) >> 2
    goal = low + draw(state, high - low + 1)
    if goal != at:
        step = 1 if goal > at else -1
        for moved in range(at, goal, step):
            record_change(state, moved, value[moved + step])
        record_change(state, goal, task)


@kernel
def reassign(state: LocalState) -> None:
    """A task takes another of its machines, and another place in the list."""
    times, walk, uses = state.times, state.walk, state.times.uses
    is_critical = walk.critical_count and draw(state, _OFF_PATH if walk.span else 2)
    place = times.critical[draw(state, walk.critical_count)] if is_critical else draw(state, times.count)
    task = task_at(state, place)
    count = uses.first[task + 1] - uses.first[task]
    if not count:
        return
    use = uses.first[task] + draw(state, count)
    variable = variable_of(uses.condition[use])
    if kind_of(uses.condition[use]) == terms.EQUAL and takes_any_value(state, variable):
        propose(state, variable, value_of(uses.condition[use]))
    if not state.move.size:
        return
    if not walk.critical_count or (not walk.span and draw(state, 2)):
        _shift(state, place)
    elif not join_machine(state, task, use):
        state.move.is_void = True
