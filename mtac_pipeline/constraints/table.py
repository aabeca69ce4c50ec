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
from mtac_pipeline.support.deadline import keep_time
from mtac_pipeline.support.index import KeyIndex, distinct_rows

_FEW_TUPLES, _MOST_NAMED_TUPLES, _MOST_PLAIN_TUPLES = 16, 128, 2**14
_MOST_SHARED_LITERALS = 2**20
_ENDLESS = 2**61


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
        rest = self.without(_encode_boxes(encoder, self))
        small = rest.without(_encode_large(encoder, rest))
        for arity in distinct_values(small.length).tolist():
            for allowed in (0, 1):
                if len(rows := small.where((small.length == arity) & (small.allowed == allowed))):
                    (_encode_allowed if allowed else _encode_barred)(encoder, rows, arity)


def _encode_boxes(encoder: Encoder, rows: Tables) -> Ints:
    """Allowed pairs with a wide variable, if no more boxes than pairs hold all the others. Gives the rows that it took.

    A box is a clause on bounds, so the variable needs no Boolean for each value.
    """
    chosen, taken = ((rows.length == 2) & (rows.allowed > 0) & (rows.count > _FEW_TUPLES)).nonzero()[0], []
    scopes = rows.variables[rows.start[chosen, None] + np.arange(2)]
    is_wide = ~encoder.is_narrow(scopes.ravel()).reshape(-1, 2).all(axis=1)
    chosen, scopes = chosen[is_wide], scopes[is_wide]
    heads, number = KeyIndex([rows.first[chosen], rows.count[chosen]], len(chosen)).distinct()
    order, begin = group(number, len(heads))
    for one, head in enumerate(chosen[heads].tolist()):
        keep_time()
        tuples = encoder.csp.tuples[rows.first[head] :][: 2 * rows.count[head]].reshape(-1, 2)
        boxes = min(_boxes_outside(*tuples.T), _boxes_outside(*tuples.T[::-1])[:, [2, 3, 0, 1]], key=len)
        if len(boxes) <= len(tuples):
            own = order[begin[one] : begin[one + 1]]
            literals = [terms.negate(rows.condition[chosen[own]]).repeat(len(boxes))]
            for at in (0, 1):
                variables = scopes[own, at].repeat(len(boxes))
                low, high = (np.tile(boxes[:, 2 * at + end], len(own)) for end in (0, 1))
                is_value = (low == high) & encoder.is_narrow(variables)
                below, above = (
                    encoder.at_most(variables, low - 1),
                    terms.negate(encoder.at_most(variables, high)),
                )
                below[is_value] = terms.negate(encoder.equal(variables[is_value], low[is_value]))
                literals += [below, np.where(is_value, terms.FALSE, above)]
            encoder.add_either(*literals)
            taken.append(chosen[own])
    return join(taken)


def _boxes_outside(first: Ints, second: Ints) -> Ints:
    """Of all the pairs but these. Each is a row: the least and the greatest first value, and then the same for the second."""
    first, second = distinct_rows([first, second])
    is_head = run_heads(first)
    keys = first[is_head]
    low = join([np.where(is_head, -_ENDLESS, np.roll(second, 1) + 1), second[np.roll(is_head, -1)] + 1])
    high, key = join([second - 1, filled(len(keys), _ENDLESS)]), join([first, keys])
    low, high, key = distinct_rows([one[low <= high] for one in (low, high, key)])
    begins = run_heads(low, high, key - np.arange(len(key))).nonzero()[0]
    beside = np.stack([key[begins], np.maximum.reduceat(key, begins), low[begins], high[begins]], axis=1)
    endless = filled(len(keys) + 1, _ENDLESS)
    between = np.stack(
        [join([-endless[:1], keys + 1]), join([keys - 1, endless[:1]]), -endless, endless], axis=1
    )
    return np.concatenate([beside, between[between[:, 0] <= between[:, 1]]])


def _encode_large(encoder: Encoder, rows: Tables) -> Ints:
    """Those with many tuples, or with tuples that many rows share. Gives the rows that it took."""
    heads, number = KeyIndex([rows.first, rows.count, rows.length], len(rows)).distinct()
    (order, begin), count, length = group(number, len(heads)), rows.count[heads], rows.length[heads]
    # Only allowed tuples of three or more values need a Boolean each.
    most = np.where((length > 2) & (rows.allowed[heads] > 0), _MOST_NAMED_TUPLES, _MOST_PLAIN_TUPLES)
    is_shared = (count > _FEW_TUPLES) & (count * length * lengths_of(begin) > _MOST_SHARED_LITERALS)
    taken = []
    for one in ((length > 1) & ((count > most) | is_shared)).nonzero()[0].tolist():
        keep_time()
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
