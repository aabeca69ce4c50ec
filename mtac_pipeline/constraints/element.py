"""Indexing an array by a variable."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder, OptionBlock
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import OneVariable, Row
from mtac_pipeline.csp.model import Csp, Kind, Scopes
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import (
    clear_marks,
    confine,
    has_words,
    is_possible,
    keep_marked,
    mark,
    next_value,
    remove,
)
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.engine.state import Context
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, constant_record
from mtac_pipeline.support.arrays import Ints, join, owners, spans, starts


@dataclass(frozen=True)
class Elements(Kind):
    """result == entry number (base + index), of `Csp.entries`. The index's domain keeps it in range."""

    index: OneVariable
    base: Ints
    result: OneVariable

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        entry = row.base + values[row.index]
        return values[row.result] == values[int(csp.entries.variable[entry])] + int(csp.entries.offset[entry])

    def variable_entries(self, csp: Csp) -> tuple[Ints, Ints]:
        """Each one's first entry, and how many variables it can read. Its entries are all variables, or all constants."""
        first = self.base + csp.low[self.index]
        return first, (csp.high - csp.low + 1)[self.index] * (csp.entries.variable[first] != terms.ZERO)

    def scopes(self, csp: Csp) -> Scopes:
        first, reach = self.variable_entries(csp)
        return [*super().scopes(csp), (owners(reach), csp.entries.variable[spans(first, reach)])]

    def encode(self, encoder: Encoder) -> None:
        """The result equals the chosen entry, and lies between the possible ones. A few constants are linked by value too."""
        row, at = encoder.values(self.index)
        chosen, entry, result = encoder.equal(self.index[row], at), self.base[row] + at, self.result[row]
        variables, offsets = encoder.csp.entries.variable[entry], encoder.csp.entries.offset[entry]
        encoder.add_equations(2 * result, 2 * variables, offsets, chosen)
        for side in (0, 1):
            options = chosen, 2 * variables + side, -offsets if side else offsets
            encoder.add(OptionBlock(encoder.width(self.index), 2 * self.result + side, *options))
        is_linked = encoder.is_narrow(self.result) & (
            encoder.width(self.result) <= 2 * encoder.width(self.index)
        )
        is_linked[row[variables != terms.ZERO]] = False
        items = is_linked[row] & (encoder.low[result] <= offsets) & (offsets <= encoder.high[result])
        own, value = encoder.values(self.result[is_linked])
        first = starts(encoder.width(self.result) * is_linked)
        owner = join([np.arange(len(own)), (first[row] + offsets - encoder.low[result])[items]])
        lacks = terms.negate(encoder.equal(self.result[is_linked][own], value))
        encoder.add_clauses(owner, join([lacks, chosen[items]]), len(own))
        encoder.add_either(terms.negate(chosen[items]), encoder.equal(result[items], offsets[items]))


@constant_record
class ElementRows(Rows):
    index: Fixed
    base: Fixed
    result: Fixed
    entry_variable: Fixed
    entry_offset: Fixed


def lay_out_elements(csp: Csp) -> ElementRows:
    return new_rows(
        ElementRows, csp[Elements], entry_variable=csp.entries.variable, entry_offset=csp.entries.offset
    )


@kernel
def propagate_element(state: Context, rows: ElementRows, row: int) -> bool:
    """Domain consistent on constants.

    On variables, an entry's overlap is the range that its bounds share with the result's. An overlap of one value
    counts only if both have that value. The index keeps the entries that overlap. The result keeps to the span
    of the overlaps, or to their values if each has just one. Once the index is fixed, its entry gets the result's bounds.
    """
    domains = state.domains
    index, result = rows.index[row], rows.result[row]
    state.search.work += 3 * domains.size[index]
    all_fixed, least, most = has_words(domains, result), INFINITY, -INFINITY
    clear_marks(domains, result)
    position = domains.low[index]
    while position <= domains.high[index]:
        entry = rows.base[row] + position
        variable, offset = rows.entry_variable[entry], rows.entry_offset[entry]
        low = max(domains.low[variable] + offset, domains.low[result])
        high = min(domains.high[variable] + offset, domains.high[result])
        if low < high or (
            low == high and is_possible(domains, result, low) and is_possible(domains, variable, low - offset)
        ):
            least, most = min(least, low), max(most, high)
            all_fixed = all_fixed and low == high
            if all_fixed:
                mark(domains, result, low)
        elif not remove(state, index, position):
            return False
        position = next_value(domains, index, position + 1)
    if not (keep_marked(state, result) if all_fixed else confine(state, result, least, most)):
        return False
    if domains.size[index] > 1:
        return True
    entry = rows.base[row] + domains.low[index]
    offset = rows.entry_offset[entry]
    return confine(
        state, rows.entry_variable[entry], domains.low[result] - offset, domains.high[result] - offset
    )
