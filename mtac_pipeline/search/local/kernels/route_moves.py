"""Moves on routes. Each leaves a permutation in which every stop that is not left out can be reached from a depot."""

from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.proposing import assign
from mtac_pipeline.search.local.kernels.routing import after, is_left_out
from mtac_pipeline.search.local.records import LocalState


@inlined
def near(state: LocalState, stop: int) -> int:
    """Mostly one that is cheap to go to next."""
    stops = state.stops
    if stops.neighbours and draw(state, 16):
        return int(stops.nearest[stop * stops.neighbours + draw(state, stops.neighbours)])
    return draw(state, stops.count)


@inlined
def _is_depot(state: LocalState, stop: int) -> bool:
    """Of a stop that is not left out."""
    return bool(state.stops.rank[stop] == 0)


@inlined
def _link(state: LocalState, stop: int, following: int) -> None:
    assign(state, state.stops.successor[stop], state.stops.value[following])


@inlined
def _link_backwards(state: LocalState, stop: int, last: int, end: int) -> int:
    """Goes on from the stop to `last`, and back along its route to just before `end`. Gives where it got to."""
    while last != end:
        _link(state, stop, last)
        stop, last = last, state.stops.before[last]
    return stop


@inlined
def _segment_end(state: LocalState, first: int, longest: int) -> int:
    last = first
    for _ in range(draw(state, longest)):
        if not _is_depot(state, after(state, last)):
            last = after(state, last)
    return last


@inlined
def _is_within(state: LocalState, stop: int, first: int, last: int) -> bool:
    stops = state.stops
    return bool(
        stops.depot[stop] == stops.depot[first] and stops.rank[first] <= stops.rank[stop] <= stops.rank[last]
    )


@kernel
def _any_on_routes(state: LocalState) -> int:
    stop = draw(state, state.stops.count)
    while is_left_out(state, stop):
        stop = stop + 1 if stop + 1 < state.stops.count else 0
        state.walk.work += (stop & 7) == 0
    return stop


@kernel
def _add(state: LocalState, stop: int, host: int) -> None:
    """The stop, which is left out, goes next to the host. Now and then it takes a neighbour along."""
    host, last = state.stops.before[host] if draw(state, 2) else host, near(state, stop)
    if last == stop or not is_left_out(state, last) or draw(state, 4):
        last = stop
    else:
        _link(state, stop, last)
    _link(state, host, stop)
    _link(state, last, after(state, host))


@kernel
def _drop(state: LocalState, first: int) -> None:
    """A few optional stops are left out. A route with no true depot keeps two."""
    stops, previous, stop = state.stops, state.stops.before[first], first
    for _ in range(1 + draw(state, 2) * draw(state, 3)):
        if stops.is_optional[stop] and not (stops.roams and after(state, stop) == previous):
            _link(state, stop, stop)
            stop = after(state, stop)
    _link(state, previous, stop)


@kernel
def relocate(state: LocalState, first: int, other: int) -> None:
    """A few customers go next to the other stop, with the first of them beside it. Optional stops also come and go."""
    if is_left_out(state, first) != is_left_out(state, other):
        stop, host = (first, other) if is_left_out(state, first) else (other, first)
        if draw(state, 4) or not state.stops.is_optional[host]:
            _add(state, stop, host)
        else:
            _drop(state, host)
        return
    if is_left_out(state, first):
        _add(state, first, _any_on_routes(state))
        return
    if state.stops.is_optional[first] and not draw(state, 4):
        _drop(state, first)
        return
    if _is_depot(state, first):
        return
    last, previous, is_turned = _segment_end(state, first, 3), state.stops.before[first], draw(state, 2)
    host = state.stops.before[other] if is_turned else other
    if host == previous or _is_within(state, host, first, last):
        return
    _link(state, previous, after(state, last))
    if is_turned:
        _link(state, _link_backwards(state, host, last, previous), other)
    else:
        _link(state, host, first)
        _link(state, last, after(state, host))


@kernel
def _replace(state: LocalState, host: int, added: int, dropped: int) -> None:
    if dropped == host or not state.stops.is_optional[dropped]:
        return
    _link(state, host, added)
    _link(state, dropped, dropped)
    if after(state, host) == dropped:
        _link(state, added, after(state, dropped))
    else:
        _link(state, added, after(state, host))
        _link(state, state.stops.before[dropped], after(state, dropped))


@kernel
def exchange(state: LocalState, stop: int, other: int) -> None:
    """A few customers after the stop change places with a few from the other on.

    If the other is left out, it comes in after the stop, and an optional one is left out in its place.
    """
    stops, first = state.stops, after(state, stop)
    if is_left_out(state, stop):
        return
    if is_left_out(state, other):
        _replace(state, stop, other, first if draw(state, 2) else _any_on_routes(state))
        return
    if _is_depot(state, first) or _is_depot(state, other):
        return
    last, other_last = _segment_end(state, first, 2), _segment_end(state, other, 2)
    if _is_within(state, other, first, last) or _is_within(state, first, other, other_last):
        return
    if after(state, last) != other and other_last != stop:
        _link(state, stop, other)
        _link(state, other_last, after(state, last))
        _link(state, stops.before[other], first)
        _link(state, last, after(state, other_last))


@kernel
def uncross(state: LocalState, stop: int, other: int) -> None:
    """Joins the two stops, and the two after them, by reversing what lies between (2-opt)."""
    stops = state.stops
    if is_left_out(state, stop) or is_left_out(state, other):
        return
    if stops.depot[stop] == stops.depot[other]:
        if stops.rank[other] < stops.rank[stop]:
            stop, other = other, stop
        if stop != other:
            _link(state, _link_backwards(state, stop, other, stop), after(state, other))
        return
    last = stop
    while not _is_depot(state, after(state, last)):
        last = after(state, last)
    _link(state, _link_backwards(state, stop, other, stops.depot[other]), after(state, last))
    _link(state, _link_backwards(state, stops.depot[other], last, stop), after(state, other))


@kernel
def swap_tails(state: LocalState, stop: int, other: int) -> None:
    """The stop's route goes on with the other stop, whose own route takes over what followed (2-opt*)."""
    if is_left_out(state, stop) or is_left_out(state, other):
        return
    previous = state.stops.before[other]
    if state.stops.depot[previous] != state.stops.depot[stop]:
        _link(state, stop, other)
        _link(state, previous, after(state, stop))
