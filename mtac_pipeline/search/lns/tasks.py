"""Precedences that keep the tasks outside a neighbourhood in their order, and leave them free to move in time."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.linear import Linears, differences
from mtac_pipeline.csp import model, terms
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.arrays import Ints, Mask, filled, join, owners, run_heads, spans, zeros


@dataclass(frozen=True)
class Tasks:
    """Each row is a task on a machine or a resource, if its condition holds. It starts at its time plus its offset."""

    resource: Ints
    time: Ints
    offset: Ints
    length: Ints
    """The least that it can have."""
    condition: Ints
    """On a decision. Any other condition is taken to hold, which can only keep more of the order."""

    def kept_order(self, values: Ints, is_free: Mask) -> Linears:
        """On each resource, a task that is not free follows those that now end before it starts."""
        solution = Box.between(values, values)
        rows = (~is_free[self.time] & (solution.extremes(self.condition)[0] == 1)).nonzero()[0]
        if not len(rows):
            return Linears.empty()
        begin = values[self.time[rows]] + self.offset[rows]
        # Moments are ranked by resource and then by time, so that one search serves all resources.
        moments, resources = join([begin, begin + self.length[rows]]), np.tile(self.resource[rows], 2)
        order, rank = np.lexsort((moments, resources)), zeros(len(moments))
        rank[order] = run_heads(resources[order], moments[order]).cumsum()
        by_end = rank[len(rows) :].argsort(kind="stable")
        rows, begins, ends = rows[by_end], rank[: len(rows)][by_end], rank[len(rows) :][by_end]
        # What ends before the latest start among a task's predecessors precedes it through that one.
        ended = ends.searchsorted(begins, "right")
        implied = ends.searchsorted(join([zeros(1), np.maximum.accumulate(begins)])[ended], "right")
        before, after = rows[spans(implied, ended - implied)], rows[owners(ended - implied)]
        kept = (self.resource[before] == self.resource[after]) & (self.time[before] != self.time[after])
        before, after = before[kept], after[kept]
        bound = self.offset[after] - self.offset[before] - self.length[before]
        at_most, always = filled(len(bound), model.AT_MOST), filled(len(bound), terms.TRUE)
        return Linears(*differences(self.time[before], self.time[after]), at_most, bound, always)


def find_tasks(structure: Structure, timing: Serial) -> Tasks:
    """Two tasks in a disjunction that is on no machine have a resource of their own."""
    uses, pairs, shared, least = timing.uses, timing.pairs, timing.resources, structure.network.low
    paired = np.arange(len(pairs)) // 2
    condition = join([uses.condition, pairs.condition, shared.presence])
    return Tasks(
        join([3 * uses.source, 3 * paired + 1, 3 * owners(shared.length) + 2]),
        join([uses.target, pairs.source, shared.variables]),
        join([zeros(len(uses) + len(pairs)), shared.offsets]),
        np.maximum(
            1, join([least[uses.length] + uses.gap, least[pairs.length] + pairs.gap, shared.durations])
        ),
        np.where(terms.variable(condition) < structure.csp.decisions_end, condition, terms.TRUE),
    )
