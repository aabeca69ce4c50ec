"""Optional tasks, and those of a variable length, as CP-SAT's intervals."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.csp.blocks import Row
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.support.arrays import filled


def at_all_times(csp: Csp) -> Csp:
    """CP-SAT's resources hold at every time, so a task that misses the times that count must be absent."""
    if not len(block := csp[OptionalResources]):
        return csp
    csp, presence = block.counted(csp)
    end = filled(len(block), INFINITY)
    return csp.replacing(replace(block, presence=presence, since=-end, until=end))


def write_tasks(target: Any, integer: Callable[[int], Any], literal: Callable[[int], Any], row: Row) -> None:
    """A row of `OptionalResources`, after `at_all_times`."""
    tasks = zip(row.variables, row.offsets, row.durations, row.presence, strict=True)
    intervals = [
        target.new_optional_fixed_size_interval_var(integer(variable) + offset, size, literal(present), "")
        for variable, offset, size, present in tasks
    ]
    if all(row.capacity // 2 < demand <= row.capacity for demand in row.demands):
        target.add_no_overlap(intervals)
    else:
        target.add_cumulative(intervals, row.demands, row.capacity)


def write_elastic(
    target: Any, integer: Callable[[int], Any], literal: Callable[[int], Any], row: Row, csp: Csp
) -> None:
    """A row of `ElasticResources`."""
    intervals = [
        target.new_optional_interval_var(integer(begin), integer(size), integer(end), literal(present), "")
        for begin, size, end, present in zip(row.begins, row.sizes, row.ends, row.presence, strict=True)
    ]
    least, most = csp.low[row.capacity], csp.high[row.capacity]
    if all(most // 2 < csp.low[demand] and csp.high[demand] <= least for demand in row.demands):
        target.add_no_overlap(intervals)
    else:
        target.add_cumulative(intervals, list(map(integer, row.demands)), integer(row.capacity))
