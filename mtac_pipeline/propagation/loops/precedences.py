"""The precedences that the constraints put in force at a node.

They are between sides. Side 2v is variable v, and side 2v + 1 is its negation, so every bound is a lower bound.
A kind that is not read here gives none. That is sound: a loop among fewer precedences is still a loop.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.constraints.maximum import Maxima
from mtac_pipeline.constraints.operation import Operations
from mtac_pipeline.constraints.optional_order import OptionalOrders
from mtac_pipeline.constraints.order import Orders
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.propagation.loops.box import Box
from mtac_pipeline.support.arrays import Ints, filled, fold, join, owners, run_heads, spans, zeros
from mtac_pipeline.support.deadline import in_time


class Step(NamedTuple):
    """divisor * target >= factor * source + gap, with a positive factor and divisor."""

    source: int
    factor: int
    gap: int
    divisor: int


Precedence = tuple[int, tuple[Step, ...]]
"""A target, and steps to it of which at least one holds."""

_HUBS = 2
"""Each term of a sum is paired with so many of either sign, the widest, so that a long sum costs linear time."""


def size_of(csp: Csp) -> int:
    """About how many precedences there can be."""
    indices = csp[Elements].variable_entries(csp)[1]
    orders = len(csp[Orders]) + len(csp[OptionalOrders])
    return len(csp[Linears].terms) + len(csp[Maxima].terms) + int(indices.sum()) + 2 * orders


def precedences(csp: Csp, box: Box) -> list[Precedence]:
    spread = csp.high - csp.low
    found = _of_linears(csp, box, spread), _of_orders(csp, box), _of_maxima(csp, box)
    return list(in_time(chain(*found, _of_elements(csp, box), _of_operations(csp, box))))


def _pair(one: int, first: int, other: int, second: int, bound: int) -> Iterator[Precedence]:
    """one * first + other * second <= bound, where `first` and `second` are variables."""
    if one and other:
        sides = 2 * first + (one < 0), 2 * second + (other < 0)
        yield sides[1] ^ 1, (Step(sides[0], abs(one), -bound, abs(other)),)
        yield sides[0] ^ 1, (Step(sides[1], abs(other), -bound, abs(one)),)


def _of_linears(csp: Csp, box: Box, spread: Ints) -> Iterator[Precedence]:
    """Between two terms, with all the others at their least."""
    sums, in_force = csp[Linears], box.holds(csp[Linears].condition)
    for sign, relation in ((1, model.AT_MOST), (-1, model.AT_LEAST)):
        rows = (in_force & ((sums.relation == relation) | (sums.relation == model.EQUALS))).nonzero()[0]
        items, row = spans(sums.start[rows], sums.length[rows]), owners(sums.length[rows])
        term, coefficient = sums.terms[items], sign * sums.coefficients[items]
        variable, least = terms.variable(term), box.least(coefficient, term)
        slack = fold(np.subtract, row, least, sign * sums.bound[rows])
        moving = ((terms.kind(term) == terms.VALUE) & (spread[variable] > 1)).nonzero()[0]
        one, other = _partners(row[moving], np.sign(coefficient[moving]), spread[variable[moving]])
        one, other = moving[one], moving[other]
        bound = slack[row[one]] + least[one] + least[other]
        columns = coefficient[one], variable[one], coefficient[other], variable[other], bound
        for case in zip(*(column.tolist() for column in columns), strict=True):
            yield from _pair(*case)


def _partners(row: Ints, sign: Ints, spread: Ints) -> tuple[Ints, Ints]:
    """Pairs of items in one row, each pair once. The rows ascend."""
    order = np.lexsort((-spread, sign, row))
    heads, is_hub = run_heads(row[order], sign[order]), np.zeros(len(row), dtype=np.bool_)
    is_hub[order] = np.arange(len(row)) - heads.nonzero()[0][heads.cumsum() - 1] < _HUBS
    hubs = is_hub.nonzero()[0]
    first = row.searchsorted(row[hubs])
    lengths = row.searchsorted(row[hubs], side="right") - first
    one, other = hubs.repeat(lengths), spans(first, lengths)
    kept = (one < other) | ~is_hub[other]
    return one[kept], other[kept]


def _of_orders(csp: Csp, box: Box) -> Iterator[Precedence]:
    orders, chosen = csp[Orders], csp[OptionalOrders]
    meet = box.holds(chosen.presence) & box.holds(chosen.other_presence)
    for decided, columns in (
        (box.low[orders.forward] == 1, (orders.first, orders.second, orders.gap)),
        (box.high[orders.forward] == 0, (orders.second, orders.first, orders.other_gap)),
        (box.low[chosen.forward] == 1, (chosen.first, chosen.second, chosen.gap)),
        (meet & (box.high[chosen.forward] == 0), (chosen.second, chosen.first, chosen.other_gap)),
    ):
        for before, after, gap in zip(*(column[decided].tolist() for column in columns), strict=True):
            yield from _pair(1, before, -1, after, -gap)


def _of_maxima(csp: Csp, box: Box) -> Iterator[Precedence]:
    """The result is at least each item, and at most one of them. A literal counts as the most that it can be."""
    maxima = csp[Maxima]
    most, at = (maxima.offsets - box.least(-maxima.coefficients, maxima.terms)).tolist(), 0
    for row in maxima.rows():
        steps, result = [], row.result
        for item, coefficient, offset in zip(row.terms, row.coefficients, row.offsets, strict=True):
            variable = terms.variable(item)
            if terms.kind(item) == terms.VALUE and variable and coefficient:
                yield from _pair(coefficient, variable, -1, result, -offset)
                step = Step(2 * variable + (coefficient > 0), abs(coefficient), -offset, 1)
            else:
                step = Step(terms.ZERO, 1, -most[at], 1)
            steps += [step] if most[at] >= box.low[result] else []
            at += 1
        if steps:
            yield 2 * result + 1, tuple(steps)


def _of_elements(csp: Csp, box: Box) -> Iterator[Precedence]:
    elements, chosen = csp[Elements], csp[Elements].variable_entries(csp)[1] > 0
    columns = (column[chosen].tolist() for column in (elements.index, elements.base, elements.result))
    for index, base, result in zip(*columns, strict=True):
        values = np.arange(box.low[index], box.high[index] + 1)
        at = base + values[box.allows(filled(len(values), index), values)]
        entries = list(zip(csp.entries.variable[at].tolist(), csp.entries.offset[at].tolist(), strict=True))
        if len(entries) == 1:
            ((variable, offset),) = entries
            yield from _pair(1, variable, -1, result, -offset)
            yield from _pair(-1, variable, 1, result, offset)
        elif entries:
            yield 2 * result, tuple(Step(2 * variable, 1, offset, 1) for variable, offset in entries)
            yield 2 * result + 1, tuple(Step(2 * variable + 1, 1, -offset, 1) for variable, offset in entries)


def _of_operations(csp: Csp, box: Box) -> Iterator[Precedence]:
    """A product with a known factor is linear, and so, within its remainder, is a quotient by a known divisor."""
    rows = csp[Operations]
    operator, result = np.tile(rows.operator, 2), np.tile(rows.result, 2)
    left, right = join([rows.left, rows.right]), join([rows.right, rows.left])
    divides = join([rows.operator == model.QUOTIENT, zeros(len(rows))]) & (box.low[right] > 0)
    known = ((box.low[right] == box.high[right]) & ((operator == model.TIMES) | divides)).nonzero()[0]
    columns = (column[known].tolist() for column in (divides, left, box.low[right], result))
    for is_quotient, variable, constant, outcome in zip(*columns, strict=True):
        whole, part = (variable, outcome) if is_quotient else (outcome, variable)
        yield from _pair(constant, part, -1, whole, 0)
        yield from _pair(-constant, part, 1, whole, constant - 1 if is_quotient else 0)
