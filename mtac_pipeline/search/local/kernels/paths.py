"""What is known of the schedule that was kept: its critical path, and the longest paths to and from each task."""

from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.scheduling import holds, reached
from mtac_pipeline.search.local.records import LocalState


@inlined
def task_at(state: LocalState, place: int) -> int:
    return int(state.values.value[state.times.first_place + place])


@kernel
def survey_schedule(state: LocalState) -> None:
    """Just after a schedule has been kept. If the goal is not its length, the critical path ends at any task."""
    times, walk, values = state.times, state.walk, state.values
    last, is_plain = _look_forward(state)
    end = times.head[last] + times.length[last]
    is_length = end == values.cell_costs + values.value[state.nodes.goal] and not values.broken_count
    walk.span = end if is_length and is_plain else 0
    walk.critical_count = 0
    walk.work += times.count >> 1
    if times.machines:
        _look_back(state)
        task = last if is_length else draw(state, times.count)
        while task < times.count:
            times.critical[walk.critical_count], task = times.place[task], times.cause[task]
            walk.critical_count += 1


@inlined
def _look_forward(state: LocalState) -> tuple[int, bool]:
    """A task that ends last; and whether there are only resources, or only machines with at most one for each task."""
    times, none = state.times, state.times.count
    uses, loads, last, ties = times.uses, times.loads, 0, 0
    is_plain = times.pairs.first[none] == 0 and not (times.machines and loads.resources)
    for machine in range(times.machines):
        times.final[machine] = none
    for place in range(times.count):
        task, length = task_at(state, place), 0
        times.head[task], times.place[task], times.use[task] = times.time[task], place, -1
        times.previous[task] = times.following[task] = none
        for at in range(uses.first[task], uses.first[task + 1]):
            # A task that followed itself on a machine would make a path with no end.
            if holds(state, uses, at) and times.final[uses.source[at]] == task:
                is_plain = False
            elif holds(state, uses, at):
                before = times.final[uses.source[at]]
                is_plain, length = is_plain and times.use[task] < 0, reached(state, uses, at, 0)
                times.use[task], times.previous[task], times.final[uses.source[at]] = at, before, task
                times.following[before] = task
        for at in range(loads.first[task], loads.first[task + 1]):
            if holds(state, loads, at):
                length = max(length, loads.offset[at] + loads.duration[at])
        times.length[task] = length
        lead = times.head[task] + length - times.head[last] - times.length[last] if place else 1
        ties = 1 if lead > 0 else ties + (lead == 0)
        if lead > 0 or (lead == 0 and not draw(state, ties)):
            last = task
    return last, is_plain


@inlined
def _look_back(state: LocalState) -> None:
    times, arcs = state.times, state.times.arcs
    state.walk.work += arcs.first[times.count] >> 1
    for task in range(times.count):
        times.after[task], times.ready[task] = 0, times.earliest[task]
    for place in range(times.count - 1, -1, -1):
        task = task_at(state, place)
        times.tail[task] = times.length[task] + max(times.after[task], times.tail[times.following[task]])
        for at in range(arcs.first[task], arcs.first[task + 1]):
            if holds(state, arcs, at):
                source, gap = arcs.source[at], reached(state, arcs, at, 0)
                times.ready[task] = max(times.ready[task], times.head[source] + gap)
                times.after[source] = max(times.after[source], times.tail[task] + gap - times.length[source])
