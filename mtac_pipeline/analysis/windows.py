"""Finds the rules that slide along a line of decisions: the same test on every window, in whatever words.

Constraints and the auxiliary variables under them are nodes. Two nodes have one shape if they are the same
function of decisions that lie the same distances apart. A shape that meets every window of a line is tabulated.
An automaton that is stated on a whole line is found too, also if it reads one function of each decision.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.automaton import Automata, automaton_of
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.disequality import Disequalities
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears, differences
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import ManyNumbers, ManyTerms, RaggedBlock
from mtac_pipeline.csp.model import Csp, Family
from mtac_pipeline.grounding.acceptors import Acceptor
from mtac_pipeline.grounding.functional import AT_MOST_ZERO, IS_ZERO, SUM, Functional
from mtac_pipeline.support.arrays import (
    Ints,
    Mask,
    distinct_values,
    filled,
    group,
    ranks,
    run_heads,
    spans,
    starts,
    tally,
    zeros,
)
from mtac_pipeline.support.deadline import keep_time
from mtac_pipeline.support.index import KeyIndex

WIDEST_WINDOW, MOST_VALUES = 16, 256
_MOST_ENTRIES, _MOST_ITEMS, _DEEPEST = 2**16, 64, 6
_SUM, _LISTED, _UNLISTED, _ENTRY = range(4, 8)
"""With the four relations of a sum to its bound, what a node does with its items."""
_GATES = {SUM: _SUM, IS_ZERO: model.EQUALS, AT_MOST_ZERO: model.AT_MOST}
_RELATIONS = (np.less_equal, np.greater_equal, np.equal, np.not_equal)
_UNKNOWN = -1


@dataclass(frozen=True)
class Window:
    """A test on as many decisions in a row as `holds` has axes."""

    classes: Ints
    """By place in the window and position in the domain: the index into `holds`."""
    holds: Mask


@dataclass(frozen=True)
class Sliding:
    """On the lines that begin at the variables `firsts`, a test holds on every window, or an automaton accepts."""

    family: Family
    length: int
    stride: int
    firsts: Ints
    test: Window | Acceptor
    """An automaton's letters are the positions in the domain."""


@dataclass(frozen=True)
class _Nodes(RaggedBlock):
    terms: ManyTerms
    coefficients: ManyNumbers
    gate: Ints
    bound: Ints
    """For a table, its first tuple; for an element, its base."""
    count: Ints
    condition: Ints
    result: Ints
    """The variable that it defines, or zero for a constraint."""


def find_sliding(functional: Functional) -> Iterator[Sliding]:
    csp = functional.csp
    families = [one for one in csp.families if one.count > 2 and 1 < len(one.domain) <= MOST_VALUES]
    if not families:
        return
    shapes = _Shapes(csp, _Nodes.merge([part for part in _nodes(functional) if len(part)]), families)
    for family in families:
        yield from shapes.stated(family)
        yield from shapes.sliding(family)


def _directions(family: Family) -> Iterator[tuple[int, int]]:
    """The length and the stride of its lines along each axis."""
    sizes, stride = [len(axis.labels) for axis in family.axes], family.count
    for length in sizes if math.prod(sizes) == stride else [stride]:
        stride //= length
        yield length, stride


def _nodes(functional: Functional) -> Iterator[_Nodes]:
    """Those that are short enough to lie in a window."""
    csp = functional.csp

    def part(length: Ints, items: Ints, factors: Ints | None, *columns: Ints | int) -> _Nodes:
        rows = (length > 0) & (length <= _MOST_ITEMS)
        at = spans(starts(length)[:-1][rows], length[rows])
        own = (np.broadcast_to(column, len(length))[rows] for column in columns)
        return _Nodes(length[rows], items[at], filled(len(at), 1) if factors is None else factors[at], *own)

    clauses, pairs, elements = csp[Clauses], csp[Disequalities], csp[Elements]
    yield part(clauses.length, clauses.literals, None, model.AT_LEAST, 1, 0, terms.TRUE, 0)
    yield part(*differences(pairs.first, pairs.second), model.DIFFERS, pairs.offset, 0, terms.TRUE, 0)
    for sums in (csp[Cardinalities], csp[Linears]):
        yield part(
            sums.length, sums.terms, sums.coefficients, sums.relation, sums.bound, 0, sums.condition, 0
        )
    tables, tests = csp[Tables], functional.memberships
    gate, read = np.where(tables.allowed, _LISTED, _UNLISTED), terms.values_of(tables.variables)
    yield part(tables.length, read, None, gate, tables.first, tables.count, tables.condition, 0)
    read, result = terms.values_of(tests.variables), terms.variable(tests.condition)
    yield part(tests.length, read, None, _LISTED, tests.first, tests.count, terms.TRUE, result)
    of_constants, read = elements.variable_entries(csp)[1] == 0, terms.values_of(elements.index)
    columns = _ENTRY, elements.base, 0, terms.TRUE, elements.result
    yield part(filled(len(elements), 1), read, None, *columns).where(of_constants)
    for formulas in functional.formulas:
        length = tally(formulas.forms.row, formulas.forms.size)
        rows = (length <= _MOST_ITEMS) & (formulas.condition == terms.TRUE)
        if rows.any():
            forms = formulas.forms.where(rows)
            order = group(forms.row, forms.size)[0]
            columns = _GATES[formulas.gate], -forms.constant, 0, terms.TRUE, formulas.result[rows]
            yield part(length[rows], forms.term[order], forms.coefficient[order], *columns)


class _Shapes:
    """The variables keep their numbers, and the constraints follow them.

    Each has the first and the last decision that it reads, and the greatest step that leads to all of those.
    """

    def __init__(self, csp: Csp, nodes: _Nodes, families: list[Family]) -> None:
        self._csp, self._nodes, size = csp, nodes, len(csp.low) + len(nodes)
        self._own = np.where(nodes.result > 0, nodes.result, np.arange(len(csp.low), size))
        self._row, self._shape = filled(size, _UNKNOWN), filled(size, _UNKNOWN)
        self._first, self._last, self._step = np.arange(size), np.arange(size), zeros(size)
        self._row[self._own] = np.arange(len(nodes))
        for number, family in enumerate(families):
            self._shape[family.first : family.first + family.count] = number
        waiting, read = np.ones(len(nodes), dtype=np.bool_), terms.variable(nodes.terms)
        for _ in range(_DEEPEST if len(nodes) else 0):
            keep_time()
            is_known = self._shape != _UNKNOWN
            ready = waiting & np.logical_and.reduceat(is_known[read], nodes.start[:-1])
            ready &= is_known[terms.variable(nodes.condition)] | (nodes.condition == terms.TRUE)
            if not ready.any():
                break
            waiting &= ~ready
            ready &= self._placed(ready, read)
            kind = 2 * nodes.length + (nodes.condition != terms.TRUE)
            for alike in distinct_values(kind[ready]).tolist():
                self._name((ready & (kind == alike)).nonzero()[0], *divmod(alike, 2))

    def _placed(self, ready: Mask, read: Ints) -> Mask:
        """Says where the ready nodes lie, and gives those whose decisions are close enough to be in a window."""
        nodes, own = self._nodes, self._own[ready]
        length, condition = nodes.length[ready], terms.variable(nodes.condition[ready])
        begin, read = starts(length)[:-1], read[ready.repeat(nodes.length)]
        extra = np.where(condition > 0, condition, read[begin])
        first = np.minimum(np.minimum.reduceat(self._first[read], begin), self._first[extra])
        last = np.maximum(np.maximum.reduceat(self._last[read], begin), self._last[extra])
        step = np.gcd.reduceat(np.gcd(self._first[read] - first.repeat(length), self._step[read]), begin)
        step = np.gcd(step, np.gcd(self._first[extra] - first, self._step[extra]))
        self._first[own], self._last[own], self._step[own] = first, last, step
        is_close = ready.copy()
        is_close[ready] = last - first <= (WIDEST_WINDOW - 1) * step
        return is_close

    def _name(self, rows: Ints, length: int, has_condition: int) -> None:
        """Gives shapes to nodes of one length, whose items have theirs."""
        keep_time()
        nodes, own = self._nodes, self._own[rows]
        at = nodes.start[rows] + np.arange(length)[:, None]
        items = np.vstack([nodes.terms[at], nodes.condition[rows]]) if has_condition else nodes.terms[at]
        read = terms.variable(items)
        offsets = self._first[read] - self._first[own]
        columns = [nodes.gate[rows], nodes.bound[rows], nodes.count[rows], *nodes.coefficients[at], *offsets]
        columns += [*self._shape[read], *terms.kind(items), *terms.value(items)]
        number = KeyIndex([one for one in columns if (one != one[0]).any()], len(rows)).distinct()[1]
        self._shape[own] = self._shape.max() + 1 + number

    def stated(self, family: Family) -> Iterator[Sliding]:
        block = self._csp[Automata]
        for length, stride in _directions(family) if len(block) else ():
            words = block.where(block.length == length)
            read = words.variables.reshape(-1, length)
            shape, place = self._shape[read], self._first[read] - family.first
            fits = (shape == shape[:, :1]) & (shape != _UNKNOWN) & (self._step[read] == 0)
            fits &= (
                (place == place[:, :1] + stride * np.arange(length)) & (place >= 0) & (place < family.count)
            )
            along = fits.all(axis=1) & (place[:, 0] // stride % length == 0)
            words, heads = words.where(along), read[along, 0]
            keys = [words.first, words.count, words.first_final, words.final_count, self._shape[heads]]
            kinds, number = KeyIndex(keys, len(words)).distinct()
            for own, head in enumerate(heads[kinds].tolist()):
                keep_time()
                values, letter = ranks(self._value(head, {int(self._first[head]): np.asarray(family.domain)}))
                row = next(words.where(number == own).rows())
                found = Acceptor.of_moves(*automaton_of(row, self._csp), values)
                firsts = distinct_values(self._first[heads[number == own]])
                yield Sliding(family, length, stride, firsts, Acceptor(found.moves[:, letter], found.finals))

    def sliding(self, family: Family) -> Iterator[Sliding]:
        rules = self._own[self._nodes.result == 0]
        is_open = (
            (self._shape[rules] != _UNKNOWN) & (self._step[rules] > 0) & (self._first[rules] >= family.first)
        )
        rules = rules[is_open & (self._last[rules] < family.first + family.count)]
        for length, stride in _directions(family):
            first, reach = self._first[rules], (self._last[rules] - self._first[rules]) // stride
            place = (first - family.first) // stride % length
            along = (self._step[rules] % stride == 0) & (place + reach < length)
            along &= reach < min(WIDEST_WINDOW, length - 1)
            if not along.any():
                continue
            own, line = rules[along], (first - place * stride)[along]
            once = KeyIndex([self._shape[own], line, place[along]], len(own)).distinct()[0]
            own, line, reach = own[once], line[once], reach[along][once]
            heads = run_heads(self._shape[own], line).nonzero()[0]
            heads = heads[np.diff(heads, append=len(own)) == length - reach[heads]]
            for alike in np.split(heads, run_heads(self._shape[own[heads]]).nonzero()[0])[1:]:
                keep_time()
                if window := self._window(int(own[alike[0]]), np.asarray(family.domain), stride):
                    yield Sliding(family, length, stride, line[alike], window)

    def _window(self, rule: int, domain: Ints, stride: int) -> Window | None:
        """Values that no part of the rule tells apart are tried as one. None if that still leaves too many."""
        decisions = range(self._first[rule], self._last[rule] + 1, stride)
        seen: dict[int, list[Ints]] = {decision: [zeros(len(domain))] for decision in decisions}
        for term in self._on_one_decision(rule):
            decision = int(self._first[terms.variable(term)])
            seen[decision].append(self._term(term, {decision: domain}))
        heads, classes = zip(*(KeyIndex(own, len(domain)).distinct() for own in seen.values()), strict=True)
        if math.prod(map(len, heads)) > _MOST_ENTRIES:
            return None
        grids = np.meshgrid(*(domain[own] for own in heads), indexing="ij")
        holds = self._value(rule, {one: grid.ravel() for one, grid in zip(decisions, grids, strict=True)})
        return Window(np.array(classes), holds.reshape(grids[0].shape) > 0)

    def _items(self, node: int) -> slice:
        return slice(*self._nodes.start[self._row[node] : self._row[node] + 2])

    def _on_one_decision(self, node: int) -> Iterator[int]:
        """The outermost terms under the node that depend on a single decision."""
        condition = int(self._nodes.condition[self._row[node]])
        for term in {*self._nodes.terms[self._items(node)].tolist(), condition} - {terms.TRUE}:
            read = terms.variable(term)
            yield from self._on_one_decision(read) if self._step[read] else (term,)

    def _term(self, term: int, given: dict[int, Ints]) -> Ints:
        values, kind = self._value(terms.variable(term), given), terms.kind(term)
        if kind == terms.VALUE:
            return values
        holds = values <= terms.value(term) if kind >= terms.AT_MOST else values == terms.value(term)
        return holds.astype(np.int64) ^ (term & 1)

    def _value(self, node: int, given: dict[int, Ints]) -> Ints:
        if node in given:
            return given[node]
        csp, nodes, row, items = self._csp, self._nodes, self._row[node], self._items(node)
        gate, bound, condition = nodes.gate[row], nodes.bound[row], int(nodes.condition[row])
        read = [self._term(term, given) for term in nodes.terms[items].tolist()]
        if gate == _ENTRY:
            return csp.entries.offset.take(bound + read[0], mode="clip")
        if gate in (_LISTED, _UNLISTED):
            tuples = csp.tuples[bound : bound + nodes.count[row] * len(read)].reshape(-1, len(read))
            holds = (KeyIndex(list(tuples.T), len(tuples)).find(read, len(read[0]))[1] > 0) == (
                gate == _LISTED
            )
        elif gate == _SUM:
            return nodes.coefficients[items] @ np.array(read) - bound
        else:
            holds = _RELATIONS[gate](nodes.coefficients[items] @ np.array(read), bound)
        return (holds if condition == terms.TRUE else holds | (self._term(condition, given) == 0)).astype(
            np.int64
        )
