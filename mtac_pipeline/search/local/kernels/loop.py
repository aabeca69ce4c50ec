"""The search: draw a move, price it, and keep it or take it back."""

from typing import Any

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.jit.records import record_at
from mtac_pipeline.search.local import records
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.choosing import draw_move
from mtac_pipeline.search.local.kernels.paths import survey_schedule
from mtac_pipeline.search.local.kernels.proposing import clear_move, other_value, propose
from mtac_pipeline.search.local.kernels.routing import survey_changes, survey_route
from mtac_pipeline.search.local.kernels.updating import compute_all, make_move, undo_move
from mtac_pipeline.search.local.records import LocalState, Proposal

_REFUSED = 1e300
_HEAVIEST = 1e30
_SAMPLE = 48
_TENURE = 8

local_state_at = record_at(LocalState)


def enter_local_search(handle: Any) -> int:
    return search_locally(local_state_at(handle))


@kernel
def search_locally(state: LocalState) -> int:
    """Until the pause, or a solution that nothing can beat. Gives the goal's best value so far."""
    walk = state.walk
    if not walk.is_ready:
        _prepare(state)
    while walk.work < walk.pause_at and walk.best_goal > walk.least_goal:
        if walk.unswept:
            _greedy_step(state)
        elif state.flags.acceptance == records.TABU:
            _tabu_step(state)
        else:
            _threshold_step(state)
        walk.steps += 1
        if walk.countdown <= 0:
            _raise_weights(state)
    return walk.best_goal


@inlined
def _goal(state: LocalState) -> int:
    return int(state.values.cell_costs + state.values.value[state.nodes.goal])


@kernel
def _greedy_step(state: LocalState) -> None:
    """The next decision takes the best of its values, or of a sample of them."""
    walk, choices = state.walk, state.choices
    walk.unswept -= 1
    variable = walk.sweep[walk.unswept]
    size, origin, step = choices.size[variable], choices.origin[variable], choices.step[variable]
    for at in range(min(size, _SAMPLE)):
        clear_move(state)
        if size > _SAMPLE:
            propose(state, variable, other_value(state, variable))
        else:
            propose(state, variable, origin + step * at if step else choices.listed[origin + at])
        walk.work += 3
        if state.move.size and not state.move.is_void and _try(state, -1e-9) != _REFUSED:
            _keep(state)


@kernel
def _threshold_step(state: LocalState) -> None:
    """How much worse a move may be is settled first, so that most moves are refused unpriced."""
    walk, before = state.walk, state.walk.work
    at = walk.steps % walk.history_length if state.flags.acceptance == records.LATE_ACCEPTANCE else 0
    if draw_move(state):
        if state.flags.acceptance == records.LATE_ACCEPTANCE:
            allowed = max(0.0, walk.history[at] - _goal(state) - walk.penalty[0])
        else:
            allowed = walk.temperature[0] * walk.draws[draw(state, records.DRAWS)]
        change = _try(state, allowed)
        if change != _REFUSED:
            _keep(state)
            walk.kind_gains[state.move.kind] += change != 0
    if state.flags.acceptance == records.LATE_ACCEPTANCE:
        walk.history[at] = min(walk.history[at], _goal(state) + walk.penalty[0])
    walk.kind_tries[state.move.kind] += 1
    walk.kind_work[state.move.kind] += walk.work - before


@kernel
def _tabu_step(state: LocalState) -> None:
    walk, move, least = state.walk, state.move, _REFUSED
    for _ in range(_SAMPLE):
        before = walk.work
        change = _try(state, least) if draw_move(state) and not _is_tabu(state) else _REFUSED
        if change != _REFUSED:
            undo_move(state)
            _copy_move(move, state.kept)
            least = change
        walk.kind_tries[move.kind] += 1
        walk.kind_work[move.kind] += walk.work - before
    if least != _REFUSED:
        _copy_move(state.kept, move)
        make_move(state)
        walk.tabu_until[move.node[0]] = walk.tabu_until[move.node[move.size - 1]] = (
            walk.steps + 2 + draw(state, _TENURE)
        )
        walk.kind_gains[move.kind] += 1
        _keep(state)


@inlined
def _is_tabu(state: LocalState) -> bool:
    until, move = state.walk.tabu_until, state.move
    return bool(max(until[move.node[0]], until[move.node[move.size - 1]]) > state.walk.steps)


@kernel
def _copy_move(source: Proposal, target: Proposal) -> None:
    target.size, target.cost_change, target.kind = source.size, source.cost_change, source.kind
    for at in range(source.size):
        target.node[at], target.value[at] = source.node[at], source.value[at]


@inlined
def _try(state: LocalState, allowed: float) -> float:
    """Makes the move in hand and gives its change in cost, if that is allowed."""
    walk, goal, change = state.walk, state.nodes.goal, state.move.cost_change
    rest, price = state.values.value[goal], _REFUSED
    walk.countdown -= 1
    walk.priced += 1
    if change - (rest - state.nodes.low[goal]) - walk.penalty[0] <= allowed:
        price = make_move(state)
        change += state.values.value[goal] - rest
        price += change
        if price > allowed:
            undo_move(state)
            price = _REFUSED
    if change:
        walk.sizes[walk.sampled % records.SIZES] = change
        walk.sampled += 1
    return price


@kernel
def _keep(state: LocalState) -> None:
    values, walk = state.values, state.walk
    values.cell_costs += state.move.cost_change
    for level in range(state.nodes.levels):
        for at in range(state.nodes.first_of_level[level], values.queue_end[level]):
            if values.value[values.queue[at]] != values.old_value[at]:
                _note(state, values.queue[at], values.old_value[at])
    if not values.broken_count:
        walk.penalty[0] = 0.0
    if state.kinds.has_routes:
        survey_changes(state)
    if state.kinds.has_list:
        survey_schedule(state)
    _save_if_best(state)


@inlined
def _note(state: LocalState, node: int, old: int) -> None:
    """That a node's value has changed for good."""
    values, walk = state.values, state.walk
    if node < state.nodes.decisions_end and not walk.is_unsaved[node]:
        walk.is_unsaved[node], walk.unsaved[walk.unsaved_count] = True, node
        walk.unsaved_count += 1
    if values.weight[node] > 0:
        walk.penalty[0] += values.weight[node] * (values.value[node] - old)
        if values.value[node] and not old:
            values.broken[values.broken_count], values.broken_at[node] = node, values.broken_count
            values.broken_count += 1
        elif old and not values.value[node]:
            values.broken_count -= 1
            last = values.broken[values.broken_count]
            values.broken[values.broken_at[node]], values.broken_at[last] = last, values.broken_at[node]
            values.broken_at[node] = NONE


@kernel
def _save_if_best(state: LocalState) -> None:
    walk = state.walk
    if state.values.broken_count or _goal(state) >= walk.best_goal:
        return
    walk.best_goal = _goal(state)
    for at in range(walk.unsaved_count):
        walk.best[walk.unsaved[at]], walk.is_unsaved[walk.unsaved[at]] = (
            state.values.value[walk.unsaved[at]],
            False,
        )
    walk.unsaved_count = 0
    if state.kinds.has_serial:
        for task in range(state.times.count):
            walk.best[state.times.node[task]] = state.times.time[task]


@kernel
def _raise_weights(state: LocalState) -> None:
    """Once a period, each broken rule gains weight."""
    values, walk = state.values, state.walk
    walk.countdown, walk.penalty[0] = walk.period + values.broken_count, 0.0
    walk.periods += 1
    walk.feasible_periods += not values.broken_count
    for at in range(values.broken_count):
        node = values.broken[at]
        values.weight[node] = min(values.weight[node] * walk.growth[0], _HEAVIEST)
        walk.penalty[0] += values.weight[node] * values.value[node]


@kernel
def _prepare(state: LocalState) -> None:
    nodes = state.nodes
    compute_all(state)
    if state.kinds.has_routes:
        for stop in range(state.stops.count):
            if state.stops.is_depot[stop]:
                survey_route(state, stop)
    for at in range(nodes.first_of_level[nodes.levels]):
        _note(state, nodes.by_level[at], 0)
    state.walk.work += nodes.first_of_level[nodes.levels]
    state.walk.is_ready = True
    _save_if_best(state)
