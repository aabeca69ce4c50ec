"""Constraints that list their tuples."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import ManyVariables, OneTerm, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import (
    clear_marks,
    confine,
    has_words,
    is_possible,
    keep_marked,
    mark,
    remove,
)
from mtac_pipeline.engine.literals import FAILS, HOLDS, INFINITY, impose, truth
from mtac_pipeline.engine.state import NONE, Context
from mtac_pipeline.engine.trail import store
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, Scratch, Trailed, constant_record
from mtac_pipeline.support.arrays import (
    Ints,
    distinct_values,
    join,
    owners,
    spans,
    starts,
    zeros,
)
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.index import KeyIndex


@dataclass(frozen=True)
class Tables(Kind, RaggedBlock):
    """If `condition` holds, the variables form one of `count` tuples, or none of them if not `allowed`.

    The tuples are distinct, and lie one after another in `Csp.tuples`, from `first` on.
    """

    variables: ManyVariables
    first: Ints
    count: Ints
    allowed: Ints
    condition: OneTerm

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        is_listed = [values[variable] for variable in row.variables] in tuples_of(row, csp).tolist()
        return not terms.read(row.condition, values) or is_listed == row.allowed

    def encode(self, encoder: Encoder) -> None:
        """A barred tuple is a clause. For allowed ones, each value needs a support."""
        for arity in distinct_values(self.length).tolist():
            for allowed in (0, 1):
                if len(rows := self.where((self.length == arity) & (self.allowed == allowed))):
                    (_encode_allowed if allowed else _encode_barred)(encoder, rows, arity)


def _tuple_literals(encoder: Encoder, rows: Tables, arity: int) -> tuple[Ints, list[Ints]]:
    """For each tuple of each row that the bounds admit: the row, and by column a literal for having its value."""
    require("ground_size", arity * rows.count.sum(dtype=np.float64), "the tuples for clause learning")
    row = owners(rows.count)
    first = rows.first[row] + arity * spans(zeros(len(rows)), rows.count)
    columns = [
        encoder.equal(rows.variables[at::arity][row], encoder.csp.tuples[first + at]) for at in range(arity)
    ]
    is_possible = np.all([column != terms.FALSE for column in columns], axis=0)
    return row[is_possible], [column[is_possible] for column in columns]


def _encode_barred(encoder: Encoder, rows: Tables, arity: int) -> None:
    row, columns = _tuple_literals(encoder, rows, arity)
    encoder.add_either(*map(terms.negate, (rows.condition[row], *columns)))


def _encode_allowed(encoder: Encoder, rows: Tables, arity: int) -> None:
    """With two columns, a value's supports are the other's values. With more, they are Booleans for the tuples."""
    row, columns = _tuple_literals(encoder, rows, arity)
    unless = terms.negate(rows.condition)
    supports = columns[::-1] if arity == 2 else [encoder.all_of(columns)] * arity
    for at, (column, support) in enumerate(zip(columns, supports, strict=True)):
        variables = rows.variables[at::arity]
        narrow = encoder.is_narrow(variables).nonzero()[0]
        item, value = encoder.values(variables[narrow])
        # Each value of a narrow variable gets a clause, which rules it out if no tuple has it.
        owner, takes = (
            join([row, narrow[item]]),
            join([column, encoder.equal(variables[narrow[item]], value)]),
        )
        heads, number = KeyIndex([owner, takes], len(owner)).distinct()
        clauses = np.arange(len(heads))
        literals = join([unless[owner[heads]], terms.negate(takes[heads]), support])
        encoder.add_clauses(join([clauses, clauses, number[: len(row)]]), literals, len(heads))
        is_wide = ~encoder.is_narrow(variables)
        wide, listed = is_wide.cumsum() - 1, heads[is_wide[owner[heads]]]
        encoder.add_clauses(
            join([wide[is_wide], wide[owner[listed]]]),
            join([unless[is_wide], takes[listed]]),
            int(is_wide.sum()),
        )


def tuples_of(row: Row, csp: Csp) -> Ints:
    """One table's, as the rows of a matrix."""
    arity = len(row.variables)
    return csp.tuples[row.first : row.first + row.count * arity].reshape(row.count, arity)


@constant_record
class TableRows(Rows):
    start: Fixed
    variables: Fixed
    allowed: Fixed
    condition: Fixed
    tuples: Fixed
    first_live: Fixed
    live: Scratch
    """Where each tuple begins. The first `live_count` of a table's are still within the domains."""
    live_count: Trailed


def lay_out_tables(csp: Csp) -> TableRows:
    block, count = csp[Tables], csp[Tables].count
    live = block.first.repeat(count) + spans(zeros(len(block)), count) * block.length.repeat(count)
    return new_rows(
        TableRows, block, tuples=csp.tuples, first_live=starts(count), live=live, live_count=count
    )


@kernel
def propagate_table(state: Context, rows: TableRows, row: int) -> bool:
    """Simple tabular reduction: tuples that leave the domains are swapped out of the live ones.

    An allowed table is then domain consistent, if no variable is in it twice. A forbidden one makes its condition
    false once every combination left is forbidden, and prunes values only once a single variable is open.
    """
    required = truth(state.domains, rows.condition[row])
    if required == FAILS:
        return True
    live = _reduce(state, rows, row)
    if rows.allowed[row]:
        if live == 0:
            return impose(state, rows.condition[row] ^ 1)
        return required != HOLDS or _keep_supported(state, rows, row)
    combinations, open_columns, open_column = 1, 0, NONE
    for item in range(rows.start[row], rows.start[row + 1]):
        size = state.domains.size[rows.variables[item]]
        combinations = min(combinations * min(size, live + 1), live + 1)
        if size > 1:
            open_columns, open_column = open_columns + 1, item - rows.start[row]
    if live == combinations:
        return impose(state, rows.condition[row] ^ 1)
    if required == HOLDS and open_columns == 1:
        variable = rows.variables[rows.start[row] + open_column]
        for place in range(rows.first_live[row], rows.first_live[row] + live):
            if not remove(state, variable, rows.tuples[rows.live[place] + open_column]):
                return False
    return True


@kernel
def _reduce(state: Context, rows: TableRows, row: int) -> int:
    first_item, arity = rows.start[row], rows.start[row + 1] - rows.start[row]
    first = rows.first_live[row]
    end = first + rows.live_count[row]
    state.search.work += 2 * arity * (end - first)
    place = first
    while place < end:
        start, column = rows.live[place], 0
        while column < arity and is_possible(
            state.domains, rows.variables[first_item + column], rows.tuples[start + column]
        ):
            column += 1
        if column == arity:
            place += 1
        else:
            end -= 1
            rows.live[place], rows.live[end] = rows.live[end], start
    store(state.trail, rows.live_count, row, end - first)
    return end - first


@kernel
def _keep_supported(state: Context, rows: TableRows, row: int) -> bool:
    domains = state.domains
    for item in range(rows.start[row], rows.start[row + 1]):
        variable, column = rows.variables[item], item - rows.start[row]
        listed, low, high = has_words(domains, variable), INFINITY, -INFINITY
        clear_marks(domains, variable)
        for place in range(rows.first_live[row], rows.first_live[row] + rows.live_count[row]):
            value = rows.tuples[rows.live[place] + column]
            low, high = min(low, value), max(high, value)
            if listed:
                mark(domains, variable, value)
        if not (keep_marked(state, variable) if listed else confine(state, variable, low, high)):
            return False
    return True
