"""Moves a task past others on a machine, or to its best place on another. What must go with it in the list does.

The longest path through the tasks that move is estimated first. Where the goal is the schedule's length, most moves end there.
"""

from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local import records
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.paths import task_at
from mtac_pipeline.search.local.kernels.proposing import record_change
from mtac_pipeline.search.local.kernels.scheduling import reached
from mtac_pipeline.search.local.records import LocalState

_LENIENCY = 3.0
"""An estimate is judged at so many times the temperature, since the move must then pass the real test too."""


@inlined
def _end(state: LocalState, task: int) -> int:
    return int(state.times.head[task] + state.times.length[task])


@inlined
def _is_promising(state: LocalState, change: int) -> bool:
    """A move that is not counts among the sizes of moves, as it would if it were priced."""
    walk = state.walk
    if not walk.span or change <= _LENIENCY * walk.temperature[0] * walk.draws[draw(state, records.DRAWS)]:
        return True
    walk.sizes[walk.sampled % records.SIZES] = change
    walk.sampled += 1
    return False


@kernel
def pass_in_block(state: LocalState) -> None:
    """A block is a stretch of the critical path on one machine. One of its tasks goes to an end, or an end goes inside."""
    times, count = state.times, state.walk.critical_count
    low = high = at = draw(state, count)
    while low and _in_turn(state, low - 1):
        low -= 1
    while high + 1 < count and _in_turn(state, high):
        high += 1
    other = low if draw(state, 2) else high
    state.walk.work += 2 + high - low
    if other == at:
        return
    early, late = (
        task_at(state, times.critical[max(at, other)]),
        task_at(state, times.critical[min(at, other)]),
    )
    goes_back = draw(state, 2) == 1
    if _is_promising(
        state, _path_after_passing(state, min(at, other), max(at, other), goes_back) - state.walk.span
    ):
        if goes_back:
            _put_before(state, late, early)
        else:
            _put_after(state, early, late)


@inlined
def _in_turn(state: LocalState, at: int) -> bool:
    """The critical path is listed from its end."""
    times = state.times
    return bool(times.previous[task_at(state, times.critical[at])] == task_at(state, times.critical[at + 1]))


@inlined
def _path_after_passing(state: LocalState, low: int, high: int, goes_back: bool) -> int:
    times, size, longest = state.times, high - low + 1, 0
    time = _end(state, times.previous[task_at(state, times.critical[high])])
    for step in range(size):
        task = task_at(state, times.critical[high - (step + (size - 1 if goes_back else 1)) % size])
        time = max(time, times.ready[task]) + times.length[task]
        longest = max(longest, time + times.after[task])
    return int(max(longest, time + times.tail[times.following[task_at(state, times.critical[low])]]))


@kernel
def join_machine(state: LocalState, task: int, use: int) -> bool:
    """Puts it where the longest path through it is shortest. False if even that is not worth pricing.

    A task off the critical path is kept from drifting to machines on which it takes longer.
    """
    times, none = state.times, state.times.count
    length, least, ties = reached(state, times.uses, use, 0), 0, 0
    before, after, best_before, best_after = times.final[times.uses.source[use]], none, none, none
    while True:
        path = (
            max(times.ready[task], _end(state, before)) + length + max(times.after[task], times.tail[after])
        )
        is_better = not ties or path < least
        ties = 1 if is_better else ties + (path == least)
        if is_better or (path == least and not draw(state, ties)):
            least, best_before, best_after = path, before, after
        state.walk.work += 1
        if before == none or _end(state, before) <= times.ready[task]:
            break
        before, after = times.previous[before], before
    change = least - state.walk.span
    if times.head[task] + times.tail[task] < state.walk.span:
        change = max(change, length - times.length[task])
    if not _is_promising(state, change):
        return False
    if best_after != none and times.place[best_after] < times.place[task]:
        _put_before(state, task, best_after)
    elif best_before != none and times.place[best_before] > times.place[task]:
        _put_after(state, task, best_before)
    return True


@kernel
def _put_before(state: LocalState, task: int, other: int) -> None:
    """Along with what precedes it, by precedences or on machines."""
    times, arcs = state.times, state.times.arcs
    first, last = times.place[other], times.place[task]
    for place in range(first, last):
        times.moves[task_at(state, place)] = 0
    times.moves[task] = 1
    for place in range(last, first - 1, -1):
        own = task_at(state, place)
        if times.moves[own]:
            for at in range(arcs.first[own], arcs.first[own + 1]):
                times.moves[arcs.source[at]] = 1
            if own != task:
                times.moves[times.previous[own]] = 1
    _part(state, first, last, 1, other)


@kernel
def _put_after(state: LocalState, task: int, other: int) -> None:
    """Along with what follows it."""
    times, arcs = state.times, state.times.arcs
    first, last = times.place[task], times.place[other]
    times.moves[task] = 1
    for place in range(first + 1, last + 1):
        own = task_at(state, place)
        follows = times.previous[own] != task and _has_moved(state, times.previous[own], first)
        for at in range(arcs.first[own], arcs.first[own + 1]):
            follows = follows or _has_moved(state, arcs.source[at], first)
        times.moves[own] = 1 if follows else 0
    _part(state, first, last, 0, other)


@inlined
def _has_moved(state: LocalState, task: int, first: int) -> bool:
    times = state.times
    return bool(task < times.count and times.place[task] >= first and times.moves[task])


@inlined
def _part(state: LocalState, first: int, last: int, leading: int, other: int) -> None:
    """In this stretch of the list, the tasks whose `moves` is `leading` come first. The `other` must have stayed."""
    times, to = state.times, first
    state.walk.work += (last - first) >> 1
    if times.moves[other]:
        state.move.is_void = True
        return
    for turn in range(2):
        for place in range(first, last + 1):
            if times.moves[task_at(state, place)] == leading ^ turn:
                if to != place:
                    record_change(state, times.first_place + to, task_at(state, place))
                to += 1
