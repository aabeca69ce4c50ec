"""All different."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.hall_reasons import HallBlock
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.csp.blocks import ManyNumbers, ManyVariables, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import remove
from mtac_pipeline.engine.state import Context
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, constant_record
from mtac_pipeline.support.arrays import Ints, group, owners, pairs_within, tally
from mtac_pipeline.support.index import KeyIndex

_FEWEST_FOR_HALL, _MOST_PAIRED = 5, 16


@dataclass(frozen=True)
class AllDifferent(Kind, RaggedBlock):
    """No two of variable + offset are equal."""

    variables: ManyVariables
    offsets: ManyNumbers

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        taken = {values[one] + offset for one, offset in zip(row.variables, row.offsets, strict=True)}
        return len(taken) == len(row.variables)

    def extremes(self, low: Ints, high: Ints) -> tuple[Ints, Ints]:
        """The least and the greatest value in each constraint, given the variables' bounds."""
        # One buffer serves both: on millions of items, taking fresh memory is most of the cost.
        values = low[self.variables]
        least = np.minimum.reduceat(np.add(values, self.offsets, out=values), self.start[:-1])
        high.take(self.variables, out=values, mode="clip")
        return least, np.maximum.reduceat(np.add(values, self.offsets, out=values), self.start[:-1])

    def encode(self, encoder: Encoder) -> None:
        """At most one narrow variable takes each value, and in a permutation one does.

        In a long row, bounds also keep out of Hall intervals. A short one with a wide variable differs in pairs.
        """
        owner, is_listed = owners(self.length), encoder.is_narrow(self.variables)
        is_wide = tally(owner[~is_listed], len(self)) > 0
        is_paired = is_wide & (self.length <= _MOST_PAIRED)
        hall = self.where((self.length >= _FEWEST_FOR_HALL) | (is_wide & ~is_paired))
        encoder.add(HallBlock(hall.length, hall.variables, hall.offsets))
        rows = self.where(is_paired)
        one, other = pairs_within(rows.length)
        encoder.add_differences(
            rows.variables[one], rows.variables[other], rows.offsets[other] - rows.offsets[one]
        )
        is_listed &= ~is_paired[owner]
        variables, offsets, owner = self.variables[is_listed], self.offsets[is_listed], owner[is_listed]
        item, value = encoder.values(variables)
        row, takes = owner[item], encoder.equal(variables[item], value)
        heads, number = KeyIndex([row, value + offsets[item]], len(item)).distinct()
        encoder.add_at_most_one(number, takes, len(heads))
        is_needed = (tally(row[heads], len(self)) <= tally(owner, len(self)))[row[heads]]
        encoder.add_clauses(
            (is_needed.cumsum() - 1)[number[is_needed[number]]],
            takes[is_needed[number]],
            int(is_needed.sum()),
        )


@constant_record
class AllDifferentRows(Rows):
    first_use: Fixed
    """By variable: the items that it is."""
    use_item: Fixed
    item_row: Fixed
    start: Fixed
    variables: Fixed
    offsets: Fixed


def lay_out_all_different(csp: Csp) -> AllDifferentRows:
    block = csp[AllDifferent]
    order, first_use = group(block.variables, len(csp.low))
    return new_rows(
        AllDifferentRows, block, first_use=first_use, use_item=order, item_row=owners(block.length)
    )


@kernel
def separate_members(state: Context, rows: AllDifferentRows, variable: int) -> bool:
    """An assigned member takes its value from the others: as much as disequalities would prune, in linear memory."""
    for use in range(rows.first_use[variable], rows.first_use[variable + 1]):
        own = rows.use_item[use]
        row, taken = rows.item_row[own], state.domains.low[variable] + rows.offsets[own]
        state.search.work += rows.start[row + 1] - rows.start[row]
        for item in range(rows.start[row], rows.start[row + 1]):
            if item != own and not remove(state, rows.variables[item], taken - rows.offsets[item]):
                state.search.culprit = rows.first_constraint + row
                return False
    return True
