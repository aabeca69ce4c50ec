"""Constraints that list their tuples."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.constraints.supports import add_supports
from mtac_pipeline.constraints.table_reasons import encode_compact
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
    filled,
    group,
    join,
    lengths_of,
    owners,
    run_heads,
    spans,
    starts,
    zeros,
)
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.index import KeyIndex, distinct_rows

_FEW_TUPLES, _MOST_NAMED_TUPLES, _MOST_PLAIN_TUPLES = 16, 128, 2**14
_MOST_SHARED_LITERALS = 2**20
_LONG_RANGE = 8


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
        """Large tables are compact. In the others a barred tuple is a clause, and an allowed one a support."""
        rest = self.without(_encode_ranges(encoder, self))
        small = rest.without(_encode_large(encoder, rest))
        for arity in distinct_values(small.length).tolist():
            for allowed in (0, 1):
                if len(rows := small.where((small.length == arity) & (small.allowed == allowed))):
                    (_encode_allowed if allowed else _encode_barred)(encoder, rows, arity)


def _encode_ranges(encoder: Encoder, rows: Tables) -> Ints:
    """Allowed pairs in which a wide variable's values lie in long ranges. Gives the rows that it took.

    Each value of the other variable rules out the gaps between its ranges, so the wide one needs only bounds.
    """
    is_left, taken = (rows.length == 2) & (rows.allowed > 0) & (rows.count > _FEW_TUPLES), []
    for column in (1, 0):
        chosen = is_left.nonzero()[0]
        chosen = chosen[~encoder.is_narrow(rows.variables[rows.start[chosen] + column])]
        for first, count in zip(*distinct_rows([rows.first[chosen], rows.count[chosen]]), strict=True):
            tuples = encoder.csp.tuples[first : first + 2 * count].reshape(-1, 2)
            key, value = distinct_rows([tuples[:, 1 - column], tuples[:, column]])
            begins = run_heads(key, value - np.arange(count)).nonzero()[0]
            if len(begins) * _LONG_RANGE <= count:
                own = chosen[(rows.first[chosen] == first) & (rows.count[chosen] == count)]
                keyed, wide = (rows.variables[rows.start[own] + at] for at in (1 - column, column))
                ranges = key[begins], value[begins], np.maximum.reduceat(value, begins)
                _add_ranges(encoder, keyed, wide, rows.condition[own], *ranges)
                is_left[own] = False
                taken.append(own)
    return join(taken)


def _add_ranges(
    encoder: Encoder, keyed: Ints, wide: Ints, condition: Ints, key: Ints, low: Ints, high: Ints
) -> None:
    """The first three are by row. The others are the ranges that the rows share, in order."""
    row, is_first = np.arange(len(wide)).repeat(len(key)), np.tile(run_heads(key), len(wide))
    key, low, high = (np.tile(one, len(wide)) for one in (key, low, high))
    add_supports(encoder, keyed, condition, row, key, filled(len(row), terms.TRUE))
    unless = terms.negate(condition[row]), terms.negate(encoder.equal(keyed[row], key))
    is_within, is_last = encoder.at_most(wide[row], high), np.roll(is_first, -1)
    is_earlier = np.where(is_first, terms.FALSE, np.roll(is_within, 1))
    encoder.add_either(*unless, is_earlier, terms.negate(encoder.at_most(wide[row], low - 1)))
    encoder.add_either(*(one[is_last] for one in (*unless, is_within)))


def _encode_large(encoder: Encoder, rows: Tables) -> Ints:
    """Those with many tuples, or with tuples that many rows share. Gives the rows that it took."""
    heads, number = KeyIndex([rows.first, rows.count, rows.length], len(rows)).distinct()
    (order, begin), count, length = group(number, len(heads)), rows.count[heads], rows.length[heads]
    # Only allowed tuples of three or more values need a Boolean each.
    most = np.where((length > 2) & (rows.allowed[heads] > 0), _MOST_NAMED_TUPLES, _MOST_PLAIN_TUPLES)
    is_shared = (count > _FEW_TUPLES) & (count * length * lengths_of(begin) > _MOST_SHARED_LITERALS)
    taken = []
    for one in ((length > 1) & ((count > most) | is_shared)).nonzero()[0].tolist():
        own, arity = order[begin[one] : begin[one + 1]], int(length[one])
        tuples = encoder.csp.tuples[rows.first[own[0]] :][: count[one] * arity].reshape(-1, arity)
        scopes = rows.variables[rows.start[own, None] + np.arange(arity)]
        if values := encode_compact(encoder, tuples, scopes, rows.allowed[own], rows.condition[own]):
            taken.append(own)
            chosen = rows.allowed[own] > 0
            size, width = int(chosen.sum()), np.array(list(map(len, values)))
            column, listed = owners(np.tile(width, size)), np.tile(join(values), size)
            condition = rows.condition[own[chosen]].repeat(arity)
            add_supports(
                encoder, scopes[chosen].ravel(), condition, column, listed, filled(len(listed), terms.TRUE)
            )
    return join(taken)


def _possible_tuples(encoder: Encoder, rows: Tables, arity: int) -> tuple[Ints, list[Ints], list[Ints]]:
    """For each tuple of each row that the bounds admit: the row, and by column its value and a literal for having that."""
    require("ground_size", arity * rows.count.sum(dtype=np.float64), "the tuples for clause learning")
    row = owners(rows.count)
    first = rows.first[row] + arity * spans(zeros(len(rows)), rows.count)
    values = [encoder.csp.tuples[first + at] for at in range(arity)]
    columns = [encoder.equal(rows.variables[at::arity][row], values[at]) for at in range(arity)]
    kept = np.all([column != terms.FALSE for column in columns], axis=0)
    return row[kept], [column[kept] for column in values], [column[kept] for column in columns]


def _encode_barred(encoder: Encoder, rows: Tables, arity: int) -> None:
    row, _, columns = _possible_tuples(encoder, rows, arity)
    encoder.add_either(*map(terms.negate, (rows.condition[row], *columns)))


def _encode_allowed(encoder: Encoder, rows: Tables, arity: int) -> None:
    """With two columns, a value's supports are the other's values. With more, they are Booleans for the tuples."""
    row, values, columns = _possible_tuples(encoder, rows, arity)
    supports = columns[::-1] if arity == 2 else [encoder.all_of(columns)] * arity
    for at in range(arity):
        add_supports(encoder, rows.variables[at::arity], rows.condition, row, values[at], supports[at])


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
