"""The least and the most that an expression can come to, whatever the decisions, from the data alone."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.evaluator import Evaluator, once
from mtac_pipeline.language.evaluation.store import Contents, size_of
from mtac_pipeline.language.spec import Find
from mtac_pipeline.support.errors import InputError

Extent = tuple[int, int]
_Scope = Mapping[str, Extent]
_Case = tuple[_Scope, Extent, int]
"""The loop variables' extents, how many times it occurs, and the cases that loops inside it may visit."""

_MOST_CASES = 10_000
_NO_VALUE = 0, 0
"""Any extent will do for what never has a value."""


class UnboundedError(Exception):
    """The expression has a form whose values are not known."""


class Extents:
    """A loop is followed case by case. One that is too long for that is taken at once, with an extent for each variable."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._of_named = cache(self._find_named)

    def of(self, node: s.Expression) -> Extent:
        return self._extent(node, {}, _MOST_CASES)

    def _extent(self, node: s.Expression, scope: _Scope, cases: int) -> Extent:
        if isinstance(node, s.Local):
            return scope[node.name]
        if (known := _known(node, scope)) is not None:
            try:
                return (value := int(self._evaluator.value(node, known))), value
            except InputError:
                return _NO_VALUE
        match node:
            case s.Logical(word, operands):
                lows, highs = zip(*(self._extent(one, scope, cases) for one in operands), strict=True)
                return (min(lows), min(highs)) if word == "and" else (max(lows), max(highs))
            case s.Decision(name):
                return self._of_named(name)
            case _ if node.type.boolean:
                return 0, 1
            case s.Lookup():
                return self._lookup(node, scope, cases)
            case s.Negate(operand) | s.Absolute(operand):
                low, high = self._extent(operand, scope, cases)
                return (-high, -low) if isinstance(node, s.Negate) else (max(low, -high, 0), max(-low, high))
            case s.Arithmetic(operator, left, right):
                return _combined(
                    operator, self._extent(left, scope, cases), self._extent(right, scope, cases)
                )
            case s.Conditional(condition, then, otherwise):
                low, high = self._extent(condition, scope, cases)
                return _hull([self._extent(one, scope, cases) for one in (otherwise, then)[low : high + 1]])
            case s.Aggregate("sum" | "min" | "max"):
                return self._aggregate(node, scope, cases)
            case s.Position():
                return 0, max(size_of(self._evaluator.named_set(node.collection.name)) - 1, 0)
            case s.Length(collection):
                return self._rows(collection, scope, cases)[1]
        raise UnboundedError

    def _find_named(self, name: str) -> Extent:
        """Of a decision's domain, or of all a table's entries."""
        instance = self._evaluator.instance
        if isinstance(find := instance.spec.declarations[name], Find):
            return self._rows(find.domain, {}, _MOST_CASES)[0][0]
        entries = np.asarray(instance.values[name])
        return (int(entries.min()), int(entries.max())) if entries.size else _NO_VALUE

    def _lookup(self, node: s.Lookup, scope: _Scope, cases: int) -> Extent:
        ends = [self._extent(index, scope, cases) for index in node.indices]
        if math.prod(high - low + 1 for low, high in ends) > cases:
            return self._of_named(node.name)
        names = [str(at) for at in range(len(ends))]
        indices = (s.Local(at, place=one.place) for at, one in zip(names, node.indices, strict=True))
        entry, found = once(node, "entry", lambda: replace(node, indices=tuple(indices))), []
        for row in itertools.product(*(range(low, high + 1) for low, high in ends)):
            with contextlib.suppress(InputError):
                found.append(int(self._evaluator.value(entry, dict(zip(names, row, strict=True)))))
        return _hull([(value, value) for value in found])

    def _aggregate(self, node: s.Aggregate, scope: _Scope, cases: int) -> Extent:
        items = [
            (self._extent(part.element, inner, left), times)
            for part in node.parts
            for inner, times, left in self._cases(part.clauses, scope, (1, 1), cases)
        ]
        if node.function == "sum":
            addends = [_combined("*", extent, times) for extent, times in items]
            return sum(low for low, _ in addends), sum(high for _, high in addends)
        low, high = _hull([extent for extent, _ in items])
        sure = [extent for extent, (fewest, _) in items if fewest]
        if node.function == "min":
            return low, min((most for _, most in sure), default=high)
        return max((least for least, _ in sure), default=low), high

    def _cases(
        self, clauses: Sequence[s.Clause], scope: _Scope, times: Extent, cases: int
    ) -> Iterator[_Case]:
        if not clauses:
            yield scope, times, cases
        elif not isinstance(clause := clauses[0], s.For):
            low, high = self._extent(clause, scope, cases)
            if high:
                yield from self._cases(clauses[1:], scope, (times[0] * low, times[1]), cases)
        elif (rows := self._listed(clause.source, scope)) is not None and size_of(rows) <= cases:
            for row in zip(rows) if isinstance(rows, range) else rows:
                inner = {**scope, **{name: (at, at) for name, at in zip(clause.targets, row, strict=True)}}
                yield from self._cases(clauses[1:], inner, times, cases // len(rows))
        else:
            columns, count = self._rows(clause.source, scope, cases)
            if count[1]:
                inner = {**scope, **dict(zip(clause.targets, columns, strict=True))}
                yield from self._cases(clauses[1:], inner, _combined("*", times, count), cases)

    def _listed(self, node: s.Collection, scope: _Scope) -> Contents | None:
        try:
            return None if (known := _known(node, scope)) is None else self._evaluator.value(node, known)
        except InputError:
            return ()

    def _rows(self, node: s.Collection, scope: _Scope, cases: int) -> tuple[list[Extent], Extent]:
        """The extent of each column, and of the number of rows."""
        if (rows := self._listed(node, scope)) is not None:
            key = tuple(scope[name] for name in sorted(node.free))
            return self._evaluator.remember(Extents, (node, key), _measured, rows, len(node.columns))
        match node:
            case s.Range():
                start, stop = (self._extent(one, scope, cases) for one in (node.start, node.stop))
                low, high = _hull([start, stop])
                return [(low, high)], (0, high - low)
            case s.Listing(parts, distinct):
                found = [
                    ([self._extent(element, inner, left) for element in part.elements], times)
                    for part in parts
                    for inner, times, left in self._cases(part.clauses, scope, (1, 1), cases)
                ]
                columns = [_hull([row[at] for row, _ in found]) for at in range(len(node.columns))]
                fewest, most = (sum(times[end] for _, times in found) for end in (0, 1))
                if distinct:
                    fewest, most = (
                        min(fewest, 1),
                        min(most, math.prod(high - low + 1 for low, high in columns)),
                    )
                return columns, (fewest, most)
        raise UnboundedError


def _known(node: s.Node, scope: _Scope) -> dict[str, int] | None:
    """The values of its loop variables, if they and the data settle it."""
    if node.dynamic or any(scope[name][0] != scope[name][1] for name in node.free):
        return None
    return {name: scope[name][0] for name in node.free}


def _measured(rows: Contents, width: int) -> tuple[list[Extent], Extent]:
    count = size_of(rows)
    columns = [(rows[0], rows[-1])] if isinstance(rows, range) and count else zip(*rows, strict=True)
    return [(min(column), max(column)) for column in columns] or [_NO_VALUE] * width, (count, count)


def _hull(extents: Sequence[Extent]) -> Extent:
    return (min(low for low, _ in extents), max(high for _, high in extents)) if extents else _NO_VALUE


def _combined(operator: str, left: Extent, right: Extent) -> Extent:
    if operator in ("+", "-"):
        low, high = right if operator == "+" else (-right[1], -right[0])
        return left[0] + low, left[1] + high
    if operator == "%":
        return min(right[0] + 1, 0), max(right[1] - 1, 0)
    if operator == "*":
        corners = [one * other for one in left for other in right]
    else:
        divisors = [one for one in (*right, -1, 1) if one and right[0] <= one <= right[1]]
        corners = [one // divisor for one in left for divisor in divisors]
    return (min(corners), max(corners)) if corners else _NO_VALUE
