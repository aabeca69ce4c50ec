"""All-different on two variables."""

from dataclasses import dataclass

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.csp.blocks import OneVariable, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import keep_in_word, remove
from mtac_pipeline.engine.state import Context
from mtac_pipeline.jit.bits import bit
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.jit.records import Fixed, Scratch, constant_record
from mtac_pipeline.support.arrays import Ints, group, join, lengths_of, zeros


@dataclass(frozen=True)
class Disequalities(Kind):
    """first != second + offset."""

    first: OneVariable
    second: OneVariable
    offset: Ints

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        return values[row.first] != values[row.second] + row.offset

    def encode(self, encoder: Encoder) -> None:
        encoder.add_differences(self.first, self.second, self.offset)


@constant_record
class DisequalityRows(Rows):
    """By variable x: each y and shift with y != x + shift."""

    first: Fixed
    other: Fixed
    shift: Fixed
    row: Fixed
    suspect: Scratch
    one_word: bool
    """Whether every domain in these pairs is a bitset of one word."""


def lay_out_disequalities(csp: Csp) -> DisequalityRows:
    block = csp[Disequalities]
    order, first = group(join([block.first, block.second]), len(csp.low))
    other = join([block.second, block.first])[order]
    return new_rows(
        DisequalityRows,
        block,
        first=first,
        other=other,
        shift=join([-block.offset, block.offset])[order],
        row=order - len(block) * (order >= len(block)),
        suspect=zeros(int(lengths_of(first).max())),
        one_word=1 < int((csp.high - csp.low)[other].max()) < 64,
    )


@kernel
def separate_pairs(state: Context, pairs: DisequalityRows, variable: int) -> bool:
    """An assigned variable takes its value from the other side. That is domain consistent if the two differ."""
    value = state.domains.low[variable]
    state.search.work += pairs.first[variable + 1] - pairs.first[variable]
    if pairs.one_word:
        return _separate_single_words(state, pairs, variable)
    for pair in range(pairs.first[variable], pairs.first[variable + 1]):
        if not remove(state, pairs.other[pair], value + pairs.shift[pair]):
            state.search.culprit = pairs.first_constraint + pairs.row[pair]
            return False
    return True


@inlined
def _separate_single_words(state: Context, pairs: DisequalityRows, variable: int) -> bool:
    """First finds, with no branch, the neighbours that still have the value."""
    domains = state.domains
    value, suspects = domains.low[variable], 0
    for pair in range(pairs.first[variable], pairs.first[variable + 1]):
        other = pairs.other[pair]
        index = value + pairs.shift[pair] - domains.origin[other]
        pairs.suspect[suspects] = pair
        suspects += ((domains.words[domains.first_word[other]] & bit(index)) != 0) & ((index >> 6) == 0)
    for suspect in range(suspects):
        pair = pairs.suspect[suspect]
        other = pairs.other[pair]
        lost = bit(value + pairs.shift[pair] - domains.origin[other])
        if domains.words[domains.first_word[other]] & lost and not keep_in_word(state, other, ~lost):
            state.search.culprit = pairs.first_constraint + pairs.row[pair]
            return False
    return True
