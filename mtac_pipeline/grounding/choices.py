"""Splits forms that read a few small choices, such as a machine or a mode, into a case for each choice.

A selector is something that takes exactly one of its options, which are literals. It is a variable, with the values that its
own constraints leave it; or a set of 0-1 variables of which exactly one is 1. Constraints that come later are not seen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.csp import model, terms
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import (
    Ints,
    Mask,
    filled,
    fold,
    group,
    join,
    lengths_of,
    owners,
    spans,
    starts,
    tally,
    zeros,
)
from mtac_pipeline.support.index import KeyIndex

_WIDEST = 1024
"""A variable that spans more values is no selector."""
_MOST_OPTIONS, _MOST_SELECTORS, _MOST_CASES = 16, 2, 4_000_000
"""A form is split by at most so many options of so many selectors."""


@dataclass(frozen=True)
class Split:
    """Cases of some rows. Whenever a row applies, all the conditions of just one of its cases hold."""

    row: Ints
    conditions: list[Ints]

    def take(self, cases: Ints | Mask) -> "Split":
        return Split(self.row[cases], [column[cases] for column in self.conditions])


class Choices:
    """Made once the forms and conditions have been ground, since it knows only the variables that there are."""

    def __init__(self, builder: Builder, read: Ints) -> None:
        """`read` has the variables that the forms and conditions read."""
        self._low, self._high, count = builder.low, builder.high, len(builder.low)
        elements, self._entries = builder.block(Elements), builder.entries()
        is_table = self._entries.variable[elements.base + self._low[elements.index]] == terms.ZERO
        self._root, self._base = np.arange(count), zeros(count)
        """The result of a table of data is entry number `base` + the value of its root."""
        self._root[elements.result[is_table]] = elements.index[is_table]
        self._base[elements.result[is_table]] = elements.base[is_table]
        self._selector = np.arange(count)
        members, sets = _exactly_ones(builder)
        self._selector[members] = count + sets
        is_read = tally(join([read, self._root[read], members]), count) > 0
        self._width = (self._high - self._low + 1) * is_read
        self._width[(self._width > _WIDEST) | ~terms.fits(abs(self._low) + _WIDEST)] = 0
        self._cell = starts(self._width)[:-1] - self._low
        variable, value = owners(self._width), spans(self._low, self._width)
        self._is_allowed = self._allowed_cells(builder, variable, value)
        is_option = self._is_allowed & ((self._selector[variable] == variable) | (value == 1))
        order, self._first = group(self._selector[variable[is_option]], count + len(sets))
        self._options = terms.pack(variable[is_option], terms.EQUAL, value[is_option])[order]
        self._count = lengths_of(self._first)

    def _allowed_cells(self, builder: Builder, variable: Ints, value: Ints) -> Mask:
        """By the clauses and tables on one variable."""
        allowed, units = np.ones(len(variable), dtype=np.bool_), builder.block(Clauses).units()
        own = terms.variable(units)
        cells = spans((self._cell + self._low)[own], self._width[own])
        allowed[cells[terms.evaluated(units.repeat(self._width[own]), value[cells]) == 0]] = False
        tables = builder.block(Tables)
        tables = tables.where((tables.length == 1) & (tables.condition == terms.TRUE))
        tables = tables.where((tables.allowed == 1) & (self._width[tables.variables] > 0))
        own, listed = (
            tables.variables.repeat(tables.count),
            builder.tuples()[spans(tables.first, tables.count)],
        )
        inside = (self._low[own] <= listed) & (listed <= self._high[own])
        listings = tally((self._cell[own] + listed)[inside], len(variable))
        return allowed & (listings >= tally(tables.variables, len(self._low))[variable])

    def split(self, size: int, conditions: Sequence[Ints]) -> Split:
        """A case for each row whose conditions may hold."""
        return self._possible(Split(np.arange(size), list(map(self._as_options, conditions))))

    def _as_options(self, literals: Ints) -> Ints:
        """Of two values, not to have one is to have the other."""
        variable, value = terms.variable(literals), terms.value(literals)
        low, high = self._low[variable], self._high[variable]
        turned = (terms.kind(literals) == terms.NOT_EQUAL) & (self._width[variable] == 2) & (value == high)
        return np.where(turned, terms.pack(variable, terms.EQUAL, low * turned), literals)

    def _possible(self, cases: Split) -> Split:
        kept = np.ones(len(cases.row), dtype=np.bool_)
        for column in cases.conditions:
            variable, value = terms.variable(column), terms.value(column)
            at = ((terms.kind(column) == terms.EQUAL) & (self._width[variable] > 0)).nonzero()[0]
            inside = (self._low[variable[at]] <= value[at]) & (value[at] <= self._high[variable[at]])
            kept[at[~inside]], at = False, at[inside]
            kept[at] &= self._is_allowed[self._cell[variable[at]] + value[at]]
            kept &= column != terms.FALSE
        return cases if kept.all() else cases.take(kept)

    def selectors(self, literals: Ints) -> Ints:
        """The one that each is an option of, or 0."""
        variable = terms.variable(literals)
        selector, is_equality = self._selector[variable], terms.kind(literals) == terms.EQUAL
        return selector * (is_equality & ((selector == variable) | (terms.value(literals) == 1)))

    def never_together(self, conditions: Sequence[Ints], one: Ints, other: Ints) -> Mask:
        """For pairs of rows of the conditions: whether the two ask for different options of one selector."""
        found = np.zeros(len(one), dtype=np.bool_)
        for own in (column[one] for column in conditions):
            selector = self.selectors(own)
            for its in (column[other] for column in conditions):
                found |= (selector > 0) & (selector == self.selectors(its)) & (own != its)
        return found

    def without_certain(self, literals: Ints) -> Ints:
        """TRUE in place of a possible option that is its selector's only one."""
        selector = self.selectors(literals)
        return np.where((selector > 0) & (self._count[selector] == 1), terms.TRUE, literals)

    def equate(self, cases: Split, one: Ints, other: Ints) -> Split | None:
        """With the condition that a row's two variables are equal: a case for each value. None if those are too many."""
        one, other = one[cases.row], other[cases.row]
        if not (self._width[one].all() and self._width[other].all()):
            return None
        allowed = self._is_allowed.nonzero()[0]
        first = allowed.searchsorted(self._cell + self._low)
        count = (allowed.searchsorted(self._cell + self._low + self._width) - first)[one]
        if count.sum() > _MOST_CASES:
            return None
        case = owners(count)
        value = allowed[spans(first[one], count)] - self._cell[one[case]]
        own, its = (terms.pack(variable[case], terms.EQUAL, value) for variable in (one, other))
        found = self._possible(Split(np.arange(len(case)), [its]))
        cases = cases.take(case[found.row])
        return Split(cases.row, [*cases.conditions, own[found.row], its[found.row]])

    def settle(self, cases: Split, forms: Linear) -> Split:
        """Splits the cases until their conditions give their rows' forms a value, as far as the limits allow."""
        for _ in range(0 if forms.is_constant else _MOST_SELECTORS):
            own = forms.take(cases.row)
            selector, option = self._chosen(cases, own)
            next_ = fold(np.maximum, own.row, selector * (option == 0), zeros(own.size))
            splits = (next_ > 0) & (self._count[next_] > 0) & (self._count[next_] <= _MOST_OPTIONS)
            count = np.where(splits, self._count[next_], 1)
            if not splits.any() or count.sum() > _MOST_CASES:
                break
            cases, column = cases.take(owners(count)), filled(int(count.sum()), terms.TRUE)
            column[splits.repeat(count)] = self._options[spans(self._first[next_[splits]], count[splits])]
            cases = Split(cases.row, [*cases.conditions, column])
        return cases

    def reads_amount(self, forms: Linear) -> Mask:
        """Whether each form reads a variable's own value, and not just tests of it or data that it indexes."""
        variable = terms.variable(forms.term)
        is_amount = (terms.kind(forms.term) == terms.VALUE) & (self._root[variable] == variable)
        return tally(forms.row[is_amount], forms.size) > 0

    def values(self, cases: Split, forms: Linear) -> tuple[Ints, Mask]:
        """The value of its row's form in each case, and whether the case does settle it."""
        if forms.is_constant:
            return forms.constant[cases.row], np.ones(len(cases.row), dtype=np.bool_)
        forms = forms.take(cases.row)
        variable, option = terms.variable(forms.term), self._chosen(cases, forms)[1]
        root = self._root[variable]
        value = np.where(terms.variable(option) == root, terms.value(option), self._low[root])
        is_entry, value = root != variable, value.clip(self._low[root], self._high[root])
        value[is_entry] = self._entries.offset[(self._base[variable] + value)[is_entry]]
        totals = fold(
            np.add, forms.row, forms.coefficient * terms.evaluated(forms.term, value), forms.constant
        )
        return totals, tally(forms.row[option == 0], forms.size) == 0

    def _chosen(self, cases: Split, forms: Linear) -> tuple[Ints, Ints]:
        """For each item of the cases' forms: the selector that it reads, and the condition that is its option, or 0."""
        selector, option = self._selector[self._root[terms.variable(forms.term)]], zeros(len(forms.row))
        for column in cases.conditions:
            option = np.where(self.selectors(column)[forms.row] == selector, column[forms.row], option)
        return selector, np.where(selector == 0, terms.TRUE, option)


def _exactly_ones(builder: Builder) -> tuple[Ints, Ints]:
    """The 0-1 variables that are in such a set, and the number of each one's set. Sets that overlap are left out."""
    sums = builder.block(Cardinalities)
    sums = sums.where((sums.relation == model.EQUALS) & (sums.bound == 1) & (sums.condition == terms.TRUE))
    variable = terms.variable(sums.terms)
    is_bit = (
        (sums.terms == terms.is_one(variable)) & (builder.low[variable] == 0) & (builder.high[variable] == 1)
    )
    sums = sums.where(tally(owners(sums.length)[~is_bit | (sums.coefficients != 1)], len(sums)) == 0)
    variable = terms.variable(sums.terms)
    sums = sums.where(tally(owners(sums.length)[tally(variable, 1)[variable] > 1], len(sums)) == 0)
    return terms.variable(sums.terms), owners(sums.length)


def presence_of(builder: Builder, conditions: Sequence[Ints], size: int) -> Ints:
    """A literal for each row's conditions all holding. Rows with the same conditions share it."""
    heads, number = KeyIndex(conditions, size).distinct()
    return builder.conjunction([column[heads] for column in conditions], len(heads))[number]
