"""Moves along lines. A decision's lines are its group, and the decisions that differ from it in one index."""

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.proposing import is_grouped, other_value, propose
from mtac_pipeline.search.local.records import UNLISTED, LocalState

_TRIES = 4
_LONGEST_RUN = 7
_LONGEST_BLOCK = 4
_FURTHEST = 48


@inlined
def any_axis(state: LocalState, variable: int, other_than: int) -> int:
    """One of its family's, or NONE."""
    choices = state.choices
    family = choices.family[variable]
    first, count = choices.first_axis[family], choices.first_axis[family + 1] - choices.first_axis[family]
    if other_than == NONE:
        return first + draw(state, count) if count else NONE
    return first + (other_than - first + 1 + draw(state, count - 1)) % count if count > 1 else NONE


@inlined
def line_along(state: LocalState, variable: int, axis: int) -> tuple[int, int, int, int]:
    """Where the line begins in `lines`, its stride, its size, and the decision's position in it."""
    choices = state.choices
    if axis == NONE:
        return variable, 1, 1, 0
    stride, size = choices.axis_stride[axis], choices.axis_size[axis]
    position = (variable - choices.family_first[choices.family[variable]]) // stride % size
    return variable - position * stride, stride, size, position


@inlined
def _line(state: LocalState, variable: int, axis: int) -> tuple[int, int, int, int]:
    """Its group if it has one, and otherwise the line along the axis."""
    choices = state.choices
    if not is_grouped(state, variable):
        return line_along(state, variable, axis)
    first = choices.first_member[choices.group[variable]]
    return first, 1, choices.first_member[choices.group[variable] + 1] - first, choices.position[variable]


@inlined
def _partner(state: LocalState, variable: int, first: int, stride: int, size: int, wanted: int) -> int:
    """One in the line that has the wanted value, or else, if it is lucky, a value that differs."""
    lines, value, other = state.choices.lines, state.values.value, variable
    for _ in range(_TRIES if wanted == UNLISTED else min(size, _FURTHEST)):
        other = lines[first + stride * draw(state, size)]
        if value[other] == wanted or (wanted == UNLISTED and value[other] != value[variable]):
            break
    return other


@inlined
def _swap(state: LocalState, one: int, other: int) -> None:
    propose(state, one, state.values.value[other])
    propose(state, other, state.values.value[one])


@kernel
def change_value(state: LocalState, variable: int, wanted: int) -> None:
    propose(state, variable, other_value(state, variable) if wanted == UNLISTED else wanted)


@kernel
def swap_values(state: LocalState, variable: int, wanted: int) -> None:
    axis = any_axis(state, variable, NONE)
    first, stride, size, _ = (
        _line(state, variable, axis) if draw(state, 4) else line_along(state, variable, axis)
    )
    _swap(state, variable, _partner(state, variable, first, stride, size, wanted))


@kernel
def swap_and_change(state: LocalState, variable: int) -> None:
    """One of the two takes a new value in place of the other's."""
    first, stride, size, _ = _line(state, variable, any_axis(state, variable, NONE))
    other = _partner(state, variable, first, stride, size, UNLISTED)
    if other != variable:
        propose(state, other, state.values.value[variable])
        propose(state, variable, other_value(state, variable))


@kernel
def swap_twice(state: LocalState, variable: int) -> None:
    """A swap, and the same in a parallel line: if it can, one in which that undoes the first's effect on the columns."""
    value, axis = state.values.value, any_axis(state, variable, NONE)
    first, stride, size, _ = line_along(state, variable, axis)
    other = _partner(state, variable, first, stride, size, UNLISTED)
    first, stride, size, _ = line_along(state, variable, any_axis(state, variable, axis))
    if value[other] == value[variable] or size == 1:
        return
    _swap(state, variable, other)
    at, chosen, likeness = draw(state, size), variable, 0
    for _ in range(min(size, 4 * _FURTHEST)):
        own, at = first + stride * at, at + 1 if at + 1 < size else 0
        here, there = value[own], value[own + other - variable]
        score = (here != there) * ((there == value[variable]) + (here == value[other]))
        if score > likeness and own != variable:
            chosen, likeness = own, score
            if score == 2:
                break
    state.walk.work += size >> 3
    if chosen != variable:
        _swap(state, chosen, chosen + other - variable)


@inlined
def _stretch(state: LocalState, size: int, position: int) -> tuple[int, int]:
    """The first and last positions of a stretch of the line that has this one at an end."""
    reach = _FURTHEST if draw(state, 8) else size
    low, high = max(0, position - reach), min(size - 1, position + reach)
    other = low + draw(state, high - low + 1)
    return min(position, other), max(position, other)


@kernel
def shift_block(state: LocalState, variable: int) -> None:
    """A block of values at one end of a stretch moves to the other end."""
    first, stride, size, position = _line(state, variable, any_axis(state, variable, NONE))
    low, high = _stretch(state, size, position)
    length, lines = high - low + 1, state.choices.lines
    block = 1 if draw(state, 4) else 1 + draw(state, _LONGEST_BLOCK)
    source = low + (block if position == low else -block) % length
    for at in range(low, high + 1):
        propose(state, lines[first + stride * at], state.values.value[lines[first + stride * source]])
        source = source + 1 if source < high else low


@kernel
def reverse_stretch(state: LocalState, variable: int) -> None:
    first, stride, size, position = _line(state, variable, any_axis(state, variable, NONE))
    low, high = _stretch(state, size, position)
    for at in range((high - low + 1) // 2):
        _swap(
            state,
            state.choices.lines[first + stride * (low + at)],
            state.choices.lines[first + stride * (high - at)],
        )


@inlined
def _run(state: LocalState, size: int, position: int) -> tuple[int, int]:
    """A short stretch that holds the position."""
    length = 2 + draw(state, _LONGEST_RUN - 1)
    low = position - draw(state, length)
    return max(low, 0), min(low + length, size)


@kernel
def swap_runs(state: LocalState, variable: int) -> None:
    """With the same positions of a parallel line."""
    axis = any_axis(state, variable, NONE)
    first, stride, size, position = line_along(state, variable, axis)
    across, step, count, _ = line_along(state, variable, any_axis(state, variable, axis))
    distance = _partner(state, variable, across, step, count, UNLISTED) - variable
    low, end = _run(state, size, position)
    for at in range(low, end if distance else low):
        _swap(state, first + stride * at, first + stride * at + distance)


@kernel
def fill_run(state: LocalState, variable: int, wanted: int) -> None:
    first, stride, size, position = line_along(state, variable, any_axis(state, variable, NONE))
    value, length = other_value(state, variable) if wanted == UNLISTED else wanted, 2 + draw(state, 3)
    low = position - draw(state, length)
    for at in range(max(low, 0), min(low + length, size)):
        propose(state, first + stride * at, value)
