"""Undoing changes on backtracking."""

from typing import Any

from mtac_pipeline.engine.compiling import kernel
from mtac_pipeline.engine.records import first_cell
from mtac_pipeline.engine.state import Trail


@kernel
def store(trail: Trail, array: Any, index: int, value: int) -> None:
    """Write to a trailed array."""
    cell = first_cell(array, trail.cells) + index
    if trail.stamps[cell] != trail.stamp:
        top = trail.top
        trail.stamps[cell] = trail.stamp
        trail.entries[top] = cell
        trail.entries[top + 1] = array[index]
        trail.top = top + 2
    array[index] = value


@kernel
def store_once(trail: Trail, array: Any, index: int, value: int) -> None:
    """Write to a trailed cell that changes only once on the way down, and so needs no stamp."""
    top = trail.top
    trail.entries[top] = first_cell(array, trail.cells) + index
    trail.entries[top + 1] = array[index]
    trail.top = top + 2
    array[index] = value


@kernel
def undo(trail: Trail, mark: int) -> None:
    top = trail.top
    while top > mark:
        top -= 2
        trail.cells[trail.entries[top]] = trail.entries[top + 1]
    trail.top = top
    trail.stamp += 1
