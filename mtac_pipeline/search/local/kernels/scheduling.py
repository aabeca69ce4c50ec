"""The serial schedule: each task in the list starts as early as it can, given those before it."""

from mtac_pipeline.csp import terms
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import set_total, term_now
from mtac_pipeline.search.local.records import UNLISTED, Links, Loads, LocalState

_NEVER = 2**61
"""Times stop here, so that a long chain of lengths cannot overflow."""


@inlined
def holds(state: LocalState, links: Links | Loads, at: int) -> bool:
    return bool(links.condition[at] == terms.TRUE or term_now(state, links.condition[at]) == 1)


@inlined
def reached(state: LocalState, links: Links, at: int, time: int) -> int:
    """A time, plus the length of an arc."""
    length = state.values.value[links.node[at]]
    if links.place[at] != UNLISTED:
        length = state.nodes.table[links.place[at] + length]
    return int(min(time + length + links.gap[at], _NEVER))


@inlined
def precedes(state: LocalState, task: int, other: int) -> bool:
    arcs = state.times.arcs
    for at in range(arcs.first[other], arcs.first[other + 1]):
        if arcs.source[at] == task:
            return True
    return False


@kernel
def schedule(state: LocalState) -> None:
    times, now, overrun = state.times, state.values.now, 0
    arcs, pairs, uses, loads = times.arcs, times.pairs, times.uses, times.loads
    for machine in range(times.machines):
        times.free_from[machine] = -_NEVER
    clear_loads(loads)
    for place in range(times.count):
        task = state.values.value[times.first_place + place] if state.kinds.has_list else place
        time, cause = times.earliest[task], times.count
        for at in range(arcs.first[task], arcs.first[task + 1]):
            if holds(state, arcs, at):
                later = reached(state, arcs, at, times.time[arcs.source[at]])
                time, cause = max(time, later), arcs.source[at] if later > time else cause
        if state.kinds.has_list:
            times.cause[task], times.mark[task] = cause, now
            time = _first_free(state, task, time)
            overrun += _take_place(state, task, time)
        times.time[task] = time
        overrun += min(time - times.latest[task], _NEVER // times.count) if time > times.latest[task] else 0
        if times.is_read[task]:
            set_total(state, times.node[task], time)
    set_total(state, times.overrun, overrun)
    count = times.count
    state.walk.work += (
        count + arcs.first[count] + pairs.first[count] + uses.first[count]
    ) // 4 + 2 * loads.first[count]


@inlined
def _first_free(state: LocalState, task: int, time: int) -> int:
    """The first time from this one on that suits its disjunctions, machines and resources."""
    times = state.times
    pairs, uses, loads = times.pairs, times.uses, times.loads
    for at in range(pairs.first[task], pairs.first[task + 1]):
        if times.mark[pairs.source[at]] == state.values.now and holds(state, pairs, at):
            time = max(time, reached(state, pairs, at, times.time[pairs.source[at]]))
    for at in range(uses.first[task], uses.first[task + 1]):
        if holds(state, uses, at):
            free_from = times.free_from[uses.source[at]]
            times.cause[task] = times.last_user[uses.source[at]] if free_from > time else times.cause[task]
            time = max(time, free_from)
    first, end = loads.first[task], loads.first[task + 1]
    at, agreed = first, 0
    while agreed < end - first:
        later = time
        if holds(state, loads, at):
            later = first_fit(loads, at, time + loads.offset[at]) - loads.offset[at]
        agreed, time = 1 if later > time else agreed + 1, later
        at = at + 1 if at + 1 < end else first
    return time


@inlined
def _take_place(state: LocalState, task: int, time: int) -> int:
    """Gives how many machines and resources it overloads by itself, being too large or there twice."""
    times, overloads = state.times, 0
    uses, loads = times.uses, times.loads
    for at in range(loads.first[task], loads.first[task + 1]):
        if holds(state, loads, at):
            overloads += occupy(loads, at, time + loads.offset[at])
    for at in range(uses.first[task], uses.first[task + 1]):
        if holds(state, uses, at):
            overloads += 1 if times.free_from[uses.source[at]] > time else 0
            times.free_from[uses.source[at]] = max(
                times.free_from[uses.source[at]], reached(state, uses, at, time)
            )
            times.last_user[uses.source[at]] = task
    return overloads


@inlined
def clear_loads(loads: Loads) -> None:
    for resource in range(loads.resources):
        first = loads.first_step[resource]
        loads.step_time[first], loads.step_load[first], loads.steps[resource] = -2 * _NEVER, 0, first + 1


@inlined
def _step_at(loads: Loads, resource: int, time: int) -> int:
    """The last step that begins by then. New tasks mostly go near the end, so it looks from there."""
    step = loads.steps[resource] - 1
    while loads.step_time[step] > time:
        step -= 1
    return int(step)


@inlined
def first_fit(loads: Loads, at: int, time: int) -> int:
    resource = loads.resource[at]
    step, end, room = (
        _step_at(loads, resource, time),
        loads.steps[resource],
        loads.capacity[resource] - loads.demand[at],
    )
    if room < 0:
        is_early = time + loads.duration[at] <= loads.since[resource]
        return time if is_early or loads.until[resource] > _NEVER else max(time, loads.until[resource])
    # The last step has no load, so one that is too full always has another after it.
    while step < end and loads.step_time[step] < time + loads.duration[at]:
        if loads.step_load[step] > room:
            time = loads.step_time[step + 1]
        step += 1
    return time


@inlined
def _split(loads: Loads, resource: int, time: int) -> int:
    """The step that begins at this time, which is made if there is none."""
    step = _step_at(loads, resource, time)
    if loads.step_time[step] == time:
        return step
    for later in range(loads.steps[resource], step, -1):
        loads.step_time[later], loads.step_load[later] = (
            loads.step_time[later - 1],
            loads.step_load[later - 1],
        )
    loads.step_time[step + 1] = time
    loads.steps[resource] += 1
    return step + 1


@inlined
def occupy(loads: Loads, at: int, time: int) -> int:
    """1 if the resource is then overloaded, and otherwise 0."""
    resource, most = loads.resource[at], 0
    begin, end = max(time, loads.since[resource]), min(time + loads.duration[at], loads.until[resource])
    if begin < end:
        first = _split(loads, resource, begin)
        for step in range(first, _split(loads, resource, end)):
            loads.step_load[step] += loads.demand[at]
            most = max(most, loads.step_load[step])
    return 1 if most > loads.capacity[resource] else 0
