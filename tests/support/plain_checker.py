"""The meaning of a spec with no shortcut: every loop visits every row. The checker is held to it."""

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.binding import axis_of
from mtac_pipeline.language.checker import Verdict
from mtac_pipeline.language.evaluation import global_meanings
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.nesting import flatten
from mtac_pipeline.language.source import require_at
from mtac_pipeline.language.spec import Let
from mtac_pipeline.language.types import Type
from mtac_pipeline.support.caps import cap

Bindings = dict[str, int]
Row = tuple[int, ...]

_OPERATORS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class UndefinedError(Exception):
    """Decisions led to an expression with no value. The nearest comparison is then false."""


class PlainEvaluator:
    """Evaluates over an instance's data, and over `decisions`: for each, its value at each index."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.decisions: Mapping[str, Mapping[Row, int]] = {}
        self._most_cases = cap("ground_size")
        self._constants: dict[str, int] = {}
        self._sets: dict[str, range | dict[Row, int]] = {}

    def value(self, expression: s.Expression, bound: Bindings) -> int:
        # The commonest kinds come first, by their exact types: a `match` takes several times as long.
        if type(expression) is s.Local:
            return bound[expression.name]
        if type(expression) in (s.Decision, s.Lookup, s.Weekday):
            return self._entry(expression, bound)
        if type(expression) is s.Arithmetic:
            first, second = self.value(expression.left, bound), self.value(expression.right, bound)
            if second == 0 and expression.operator in ("//", "%"):
                raise self._failure(expression, expression.right.dynamic, "division by zero")
            return _OPERATORS[expression.operator](first, second)
        match expression:
            case s.Number():
                return expression.value
            case s.Compare() | s.Member() | s.Aggregate(function="alldifferent"):
                try:
                    return self._test(expression, bound)
                except UndefinedError:
                    return False
            case s.Global(parts):
                try:
                    rows = list(self._generate(parts, bound))
                    arguments = [
                        (self.contents if isinstance(one, s.Collection) else self.value)(one, bound)
                        for one in expression.arguments
                    ]
                except UndefinedError:
                    return False
                return global_meanings.holds(expression, rows, arguments, self)
            case s.Aggregate(function, parts):
                values = [row[0] for row in self._generate(parts, bound)]
                if not values and function in ("min", "max"):
                    by_decisions = any(part.filters_on_decisions for part in parts)
                    raise self._failure(expression, by_decisions, f"{function}() of nothing")
                fold: Any = {"all": all, "any": any, "sum": sum, "min": min, "max": max}[function]
                return fold(values)
            case s.Logical(word, operands):
                return (all if word == "and" else any)(self.value(operand, bound) for operand in operands)
            case s.Not(operand):
                return not self.value(operand, bound)
            case s.Negate(operand):
                return -self.value(operand, bound)
            case s.Absolute(operand):
                return abs(self.value(operand, bound))
            case s.Conditional(condition, then, otherwise):
                return self.value(then if self.value(condition, bound) else otherwise, bound)
            case s.Position(items, collection):
                row, rows = self._row(items, bound), self.named_set(collection.name)
                if not contains(rows, row):
                    raise self._failure(
                        expression, expression.dynamic, self.instance.missing_row(expression, row)
                    )
                return rows.index(row[0]) if isinstance(rows, range) else rows[row]
            case s.Length(collection):
                return _size(self.contents(collection, bound))
            case s.Constant(name):
                return self._constant(name)
            case s.Symbol(text):
                return self.instance.codes[text]
        raise TypeError(f"no value for {expression!r}")

    def contents(self, collection: s.Collection, bound: Bindings) -> range | Sequence[Row] | dict[Row, int]:
        """A collection's rows. A range stays a range, since it may be huge."""
        match collection:
            case s.NamedSet(name):
                return self.named_set(name)
            case s.Range(start, stop, step):
                if not (stride := self.value(step, bound)):
                    raise step.place.error("the step of a range is zero")
                return range(self.value(start, bound), self.value(stop, bound), stride)
            case s.Listing(parts, distinct):
                if not bound:
                    self._require_listable(collection)
                rows = list(itertools.islice(self._generate(parts, bound), self._most_cases + 1))
                self._require_within(len(rows), collection)
                return sorted(set(rows)) if distinct else rows
        raise TypeError(f"no contents for {collection!r}")

    def _require_listable(self, listing: s.Listing) -> None:
        """Where loops are independent and have no filter, the number of rows is known before any is made."""
        for part in listing.parts:
            sources = [clause.source for clause in part.clauses if isinstance(clause, s.For)]
            if len(sources) == len(part.clauses) > 1 and all(
                not source.free and source.total and not isinstance(source, s.Listing) for source in sources
            ):
                self._require_within(math.prod(_size(self.contents(one, {})) for one in sources), listing)

    def _require_within(self, cases: int, node: s.Node) -> None:
        if cases > self._most_cases:
            require_at(node.place, "ground_size", cases, self.instance.name)

    def named_set(self, name: str) -> range | dict[Row, int]:
        """A range, or each row with its position."""
        if name not in self._sets:
            declaration = self.instance.spec.declarations[name]
            rows: Any
            if isinstance(declaration, Let):
                assert isinstance(declaration.value, s.Collection)
                rows = self.contents(declaration.value, {})
            elif isinstance(rows := self.instance.values[name], np.ndarray):
                rows = map(tuple, (rows if rows.ndim == 2 else rows[:, None]).tolist())
            self._sets[name] = (
                rows if isinstance(rows, range) else {row: at for at, row in enumerate(dict.fromkeys(rows))}
            )
        return self._sets[name]

    def elements(self, name: str) -> Sequence[int]:
        members = self.named_set(name)
        return members if isinstance(members, range) else [row[0] for row in members]

    def cases(self, clauses: Sequence[s.Clause], bound: Bindings) -> Iterator[Bindings]:
        """Every binding that passes the clauses. The one dictionary is updated in place."""
        if not clauses:
            yield bound
            return
        first, rest = clauses[0], clauses[1:]
        if isinstance(first, s.For):
            for row in self._rows(first, bound):
                if len(row) == 1:
                    bound[first.targets[0]] = row[0]
                else:
                    bound.update(zip(first.targets, row, strict=True))
                if rest:
                    yield from self.cases(rest, bound)
                else:
                    yield bound
        elif self.value(first, bound):
            yield from self.cases(rest, bound)

    def _generate(self, parts: Sequence[s.Generator], bound: Bindings) -> Iterator[Row]:
        for part in parts:
            for case in self.cases(part.clauses, dict(bound)):
                yield self._row(part.elements, case)

    def _row(self, items: Sequence[s.Expression], bound: Bindings) -> Row:
        if len(items) == 1:
            return (self.value(items[0], bound),)
        return tuple([self.value(item, bound) for item in items])

    def _rows(self, loop: s.For, bound: Bindings) -> Iterable[Row]:
        source = self.contents(loop.source, bound)
        if not isinstance(source, range):
            return source
        self._require_within(_size(source), loop.source)
        return zip(source)

    def _test(self, test: s.Compare | s.Member | s.Aggregate, bound: Bindings) -> int:
        if isinstance(test, s.Compare):
            return _OPERATORS[test.operator](self.value(test.left, bound), self.value(test.right, bound))
        if isinstance(test, s.Member):
            row = self._row(test.items, bound)
            return contains(self.contents(test.collection, bound), row) != test.negated
        rows = list(self._generate(test.parts, bound))
        return len(set(rows)) == len(rows)

    def _entry(self, entry: s.Indexed, bound: Bindings) -> int:
        row = self._row(entry.indices, bound)
        if type(entry) is s.Decision and (known := self.decisions[entry.name].get(row)) is not None:
            return known
        positions = []
        for value, index, axis in zip(row, entry.indices, entry.axes, strict=True):
            members = self.named_set(axis)
            if not contains(members, (value,)):
                cause = f"the index {self.instance.label(value, index.type)!r} is not in {axis}"
                raise self._failure(index, index.dynamic, cause)
            positions.append(members.index(int(value)) if isinstance(members, range) else members[value,])
        return np.asarray(self.instance.values[entry.name]).item(*positions)

    def _constant(self, name: str) -> int:
        if name not in self._constants:
            match self.instance.spec.declarations[name]:
                case Let(value=s.Expression() as expression):
                    self._constants[name] = self.value(expression, {})
                case _:
                    self._constants[name] = np.asarray(self.instance.values[name]).item()
        return self._constants[name]

    def _failure(self, expression: s.Expression, by_decisions: bool, cause: str) -> Exception:
        return (
            UndefinedError() if by_decisions else expression.place.error(f"{cause}, in {self.instance.name}")
        )


def _size(rows: Sized) -> int:
    """`len` fails on a range of over 2**63 values."""
    return max(0, -((rows.start - rows.stop) // rows.step)) if isinstance(rows, range) else len(rows)


def contains(contents: range | Sequence[Row] | dict[Row, int], row: Row) -> bool:
    return int(row[0]) in contents if isinstance(contents, range) else row in contents


def plain_check(instance, solution):
    """For a solution of the right shape, whose values are in their domains."""
    spec, evaluator, violations = instance.spec, PlainEvaluator(instance), []
    for name, find in spec.finds.items():
        entries = flatten(solution[name], [axis_of(evaluator, axis) for axis in find.axes], name)
        values = [instance.codes.get(entry, entry) for entry, _ in entries]
        indices = itertools.product(*map(evaluator.elements, find.axes))
        evaluator.decisions[name] = dict(zip(indices, values, strict=True))
    for key, constraint in spec.constraints.items():
        failures = [case for holds, case in _outer_cases(evaluator, constraint, {}, {}) if not holds]
        if failures:
            violations.append(f"constraint {key!r} is violated{_describe(instance, failures)}")
    objective = weight = None
    if spec.objective:
        try:
            objective = int(evaluator.value(spec.objective.expression, {}))
        except UndefinedError:
            violations.append(f"the expression under {spec.objective.sense!r} has no value")
    if spec.preferences:
        weight = sum(
            preference.weight * holds
            for preference in spec.preferences.values()
            for holds, _ in _outer_cases(evaluator, preference.holds, {}, {}, nested=False)
        )
    return Verdict(tuple(violations), objective, weight)


_CASES_SHOWN = 3
_Case = list[tuple[str, int, Type]]


def _outer_cases(
    evaluator: PlainEvaluator,
    expression: s.Expression,
    bound: Bindings,
    types: dict[str, Type],
    nested: bool = True,
) -> Iterator[tuple[bool, _Case]]:
    """Whether each case of an outer `all` holds, with the loop values of those that do not."""
    if not (isinstance(expression, s.Aggregate) and expression.function == "all"):
        holds = bool(evaluator.value(expression, bound))
        yield holds, [] if holds else [(name, bound[name], type_) for name, type_ in types.items()]
        return
    for part in expression.parts:
        inner = dict(types)
        for loop in part.clauses:
            if isinstance(loop, s.For):
                inner.update(zip(loop.targets, loop.source.columns, strict=True))
        for case in evaluator.cases(part.clauses, dict(bound)):
            if nested:
                yield from _outer_cases(evaluator, part.element, case, inner)
            else:
                yield bool(evaluator.value(part.element, case)), []


def _describe(instance: Instance, failures: list[_Case]) -> str:
    cases = [
        ", ".join(f"{name} = {instance.label(value, type_)!r}" for name, value, type_ in case)
        for case in failures[:_CASES_SHOWN]
        if case
    ]
    more = f"; and {len(failures) - len(cases)} more" if len(failures) > len(cases) else ""
    return f" for {'; '.join(cases)}{more}" if cases else ""
