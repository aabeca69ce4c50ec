"""Forward-backward improvement: the tasks are packed towards the end, and the list then follows their starts."""

from typing import Any

from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.paths import task_at
from mtac_pipeline.search.local.kernels.proposing import record_change
from mtac_pipeline.search.local.kernels.scheduling import (
    clear_loads,
    first_fit,
    holds,
    occupy,
    precedes,
    reached,
)
from mtac_pipeline.search.local.records import LocalState

_MOST_SHIFTS = 3


@kernel
def justify(state: LocalState) -> None:
    """Those that end last are packed first, but for a few that are moved in that order."""
    times, arcs = state.times, state.times.arcs
    order, key = times.moves, times.after
    for task in range(times.count):
        key[task] = times.head[task] + times.length[task]
    _sort(state, order, key)
    for _ in range(1 + draw(state, _MOST_SHIFTS)):
        _shift(state, order, draw(state, times.count))
    _pack_backwards(state, order)
    for task in range(times.count):
        key[task] = -times.tail[task]
    _sort(state, order, key)
    for place in range(times.count):
        if order[place] != task_at(state, place):
            record_change(state, times.first_place + place, order[place])
    state.walk.work += times.count + arcs.first[times.count] + 2 * times.loads.first[times.count]


@kernel
def _sort(state: LocalState, order: Any, key: Any) -> None:
    """The list by its keys, which are first raised so that the order keeps every precedence."""
    times, arcs, steps = state.times, state.times.arcs, 0
    for place in range(times.count):
        task, to = task_at(state, place), place
        for at in range(arcs.first[task], arcs.first[task + 1]):
            if arcs.source[at] < times.count:
                key[task] = max(key[task], key[arcs.source[at]])
        while to and key[order[to - 1]] > key[task]:
            order[to] = order[to - 1]
            to -= 1
        order[to], steps = task, steps + place - to
    state.walk.work += steps >> 3


@inlined
def _shift(state: LocalState, order: Any, at: int) -> None:
    task, low, high = order[at], at, at
    while low and not precedes(state, order[low - 1], task):
        low -= 1
    while high + 1 < state.times.count and not precedes(state, task, order[high + 1]):
        high += 1
    goal = low + draw(state, high - low + 1)
    step = 1 if goal > at else -1
    for moved in range(at, goal, step):
        order[moved] = order[moved + step]
    order[goal] = task


@inlined
def _pack_backwards(state: LocalState, order: Any) -> None:
    """Sets `tail` to how long before the end each task starts."""
    times, arcs, loads = state.times, state.times.arcs, state.times.loads
    clear_loads(loads)
    for task in range(times.count):
        times.tail[task] = times.length[task]
    for place in range(times.count - 1, -1, -1):
        task = order[place]
        first, end, tail = loads.first[task], loads.first[task + 1], times.tail[task]
        at, agreed = first, 0
        while agreed < end - first:
            lead, later = loads.offset[at] + loads.duration[at], tail
            if holds(state, loads, at):
                later = first_fit(loads, at, tail - lead) + lead
            agreed, tail = 1 if later > tail else agreed + 1, later
            at = at + 1 if at + 1 < end else first
        for at in range(first, end):
            if holds(state, loads, at):
                occupy(loads, at, tail - loads.offset[at] - loads.duration[at])
        times.tail[task] = tail
        for at in range(arcs.first[task], arcs.first[task + 1]):
            if arcs.source[at] < times.count and holds(state, arcs, at):
                times.tail[arcs.source[at]] = max(times.tail[arcs.source[at]], reached(state, arcs, at, tail))
