"""Follows the routes: the times along them, and where each stop stands."""

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import add_to, set_total
from mtac_pipeline.search.local.kernels.scheduling import reached
from mtac_pipeline.search.local.records import LocalState

_MOST_OVERRUN = 2**40
"""Of one time, so that their sum cannot overflow."""
_FARTHEST = 2**61
"""No time falls further below zero."""


@inlined
def after(state: LocalState, stop: int) -> int:
    found = state.values.value[state.stops.successor[stop]] - state.stops.first_value
    return int(state.stops.stop_at[found] if state.stops.has_gaps else found)


@inlined
def is_left_out(state: LocalState, stop: int) -> bool:
    return bool(state.stops.is_optional[stop] and after(state, stop) == stop)


@inlined
def _overrun(state: LocalState, node: int) -> int:
    total = state.values.total[node]
    return int(min(max(total - state.nodes.high[node], state.nodes.low[node] - total, 0), _MOST_OVERRUN))


@inlined
def _is_on_routes(state: LocalState) -> bool:
    """Whether the move in hand changes successors. If so, it changes nothing else."""
    return bool(state.move.size and state.stops.stop_of[state.move.node[0]] != NONE)


@kernel
def time_routes(state: LocalState, everywhere: bool) -> None:
    """A route that has changed begins at the depot of a stop whose successor has."""
    stops = state.stops
    if stops.roams:
        return
    if everywhere or stops.shares_lengths or not _is_on_routes(state):
        for stop in range(stops.count):
            if stops.is_depot[stop] or is_left_out(state, stop):
                _time_route(state, stop)
        return
    for at in range(state.move.size):
        stop = stops.stop_of[state.move.node[at]]
        if is_left_out(state, stop):
            _time_route(state, stop)
        depot = stops.depot[stop]
        if stops.mark[depot] != state.values.now and stops.is_depot[depot]:
            stops.mark[depot] = state.values.now
            _time_route(state, depot)


@inlined
def _time_stop(state: LocalState, row: int, leg: int) -> int:
    """The times in one row of `first_time`, by the arcs of a leg. Gives the change in their overrun."""
    stops, arcs, total, change = state.stops, state.times.arcs, state.values.total, 0
    for own in range(stops.first_time[row], stops.first_time[row + 1]):
        node, time = stops.time_node[own], -_FARTHEST
        least = state.nodes.low[node]
        for at in range(arcs.first[leg], arcs.first[leg + 1]):
            if arcs.target[at] == node:
                time = max(time, reached(state, arcs, at, total[arcs.source[at]]))
                least = time if stops.is_exact[at] else least
        change -= _overrun(state, node)
        set_total(state, node, max(time, least))
        change += _overrun(state, node)
    return change


@kernel
def _time_route(state: LocalState, origin: int) -> None:
    """From a depot up to the next, and back. A stop that is left out is a route by itself."""
    stops, stop, legs, change = state.stops, origin, 0, 0
    while legs == 0 or not (stops.is_depot[stop] or stop == origin):
        previous, stop = stop, after(state, stop)
        change += _time_stop(state, stop, previous * stops.count + stop)
        stops.path[legs] = previous
        legs += 1
    state.walk.work += legs
    if stops.first_time[stops.count] < stops.first_time[2 * stops.count]:
        for at in range(legs - 1, -1, -1):
            change += _time_stop(state, stops.count + stops.path[at], stops.path[at] * stops.count + stop)
            stop = stops.path[at]
    if change:
        add_to(state, state.times.overrun, change)


@kernel
def survey_route(state: LocalState, depot: int) -> None:
    """It says nothing of the stops that are left out."""
    stops, rank = state.stops, 0
    while is_left_out(state, depot):
        depot = (depot + 1) % stops.count
    previous = depot
    while True:
        stops.depot[previous], stops.rank[previous] = depot, rank
        stop = after(state, previous)
        stops.before[stop] = previous
        if stop == depot or (stops.is_depot[stop] and not stops.roams):
            state.walk.work += rank >> 1
            return
        previous, rank = stop, rank + 1


@kernel
def survey_changes(state: LocalState) -> None:
    """After the move in hand has been kept."""
    stops, move = state.stops, state.move
    if _is_on_routes(state) and stops.roams:
        survey_route(state, stops.stop_of[move.node[0]])
    elif _is_on_routes(state):
        # The move's values are spent, and hold the old depots while the routes are surveyed.
        for at in range(move.size):
            move.value[at] = stops.depot[stops.stop_of[move.node[at]]]
        for at in range(move.size):
            if stops.mark[move.value[at]] != -state.values.now and stops.is_depot[move.value[at]]:
                stops.mark[move.value[at]] = -state.values.now
                survey_route(state, move.value[at])
