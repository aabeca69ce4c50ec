"""The tasks that `no_overlap` and `cumulative` list."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtac_pipeline.csp.terms import FALSE, TRUE
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import Ints, Mask, filled, fold, group, join, tally, zeros


@dataclass(frozen=True)
class TaskRows:
    """Each row is a resource with a capacity. A task runs on its `owner` if its conditions hold. `owner` is ascending."""

    owner: Ints
    begin: Linear
    length: Linear
    demand: Linear
    conditions: list[Ints]
    capacity: Linear
    is_machine: bool
    """Whether it is `no_overlap`, where each demand and each capacity is 1."""

    @staticmethod
    def merge(parts: Sequence["TaskRows"]) -> "TaskRows":
        """The tasks of all the parts, on the rows of the first."""
        if len(parts) == 1:
            return parts[0]
        conditions = [
            join(
                [
                    one.conditions[at] if at < len(one.conditions) else filled(len(one.owner), TRUE)
                    for one in parts
                ]
            )
            for at in range(max(len(one.conditions) for one in parts))
        ]
        begin, length, demand = map(Linear.stack, zip(*(one.columns for one in parts), strict=True))
        owner, first = join([one.owner for one in parts]), parts[0]
        merged = TaskRows(owner, begin, length, demand, conditions, first.capacity, first.is_machine)
        return merged.take(group(owner, first.size)[0])

    @property
    def size(self) -> int:
        return self.capacity.size

    @property
    def columns(self) -> tuple[Linear, Linear, Linear]:
        return self.begin, self.length, self.demand

    def take(self, tasks: Ints) -> "TaskRows":
        begin, length, demand = (forms.take(tasks) for forms in self.columns)
        conditions = [column[tasks] for column in self.conditions]
        return TaskRows(self.owner[tasks], begin, length, demand, conditions, self.capacity, self.is_machine)

    def keeping(self, tasks: Mask) -> "TaskRows":
        return self if tasks.all() else self.take(tasks.nonzero()[0])

    def where(self, rows: Mask) -> "TaskRows":
        kept = self.keeping(rows[self.owner])
        return replace(kept, owner=(rows.cumsum() - 1)[kept.owner], capacity=self.capacity.where(rows))

    def rows_with(self, tasks: Mask) -> Mask:
        return tally(self.owner[tasks], self.size) > 0

    def rows_that_move(self, builder: Builder) -> Mask:
        """Those with a start that is not known."""
        return self.rows_with(np.less(*builder.bounds(self.begin)))

    def most_load(self, builder: Builder) -> Ints:
        return fold(np.add, self.owner, np.maximum(builder.bounds(self.demand)[1], 0), zeros(self.size))

    def that_matter(self, builder: Builder) -> "TaskRows":
        """Without the tasks that never run or never demand anything, and those of rows that have room for all."""
        least, most = builder.bounds(self.demand)
        matters = (builder.bounds(self.length)[1] > 0) & ((least != 0) | (most != 0))
        for column in self.conditions:
            matters &= column != FALSE
        kept = self.keeping(matters)
        return kept.keeping((kept.most_load(builder) > builder.bounds(self.capacity)[0])[kept.owner])
