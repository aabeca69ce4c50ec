"""Expressions with decisions in them, to literals and linear forms. The nearest test takes in what a value needs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Family
from mtac_pipeline.csp.terms import FALSE, TRUE, negate
from mtac_pipeline.grounding.aggregates import Items
from mtac_pipeline.grounding.algebra import Algebra, Needs
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.spec.data import Cases, Data
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.language import syntax as s
from mtac_pipeline.support.arrays import Ints, filled, group, join, tally
from mtac_pipeline.support.deadline import keep_time


class Expressions(ABC):
    """What a decision stands for is left to subclasses: a CSP variable, or a fact about the search."""

    def __init__(self, data: Data, algebra: Algebra) -> None:
        self.data = data
        self.algebra = algebra
        self.families: dict[str, Family] = {}
        """By name, where decisions stand for variables."""

    @abstractmethod
    def leaf(self, expression: s.Indexed | s.Position | s.Probe, frame: Frame, needs: Needs) -> Linear: ...

    @abstractmethod
    def in_data(self, test: s.Member, frame: Frame, needs: Needs) -> Ints:
        """Whether items with a decision among them are in a collection of data."""

    def is_costly(self, expression: s.Expression) -> bool:
        """Whether rows that repeat the expression should share it, even if it has no loop."""
        return False

    def shared(self, forms: Linear) -> Linear:
        """The forms, made ready to be used by many rows."""
        return forms

    def integer(self, expression: s.Expression, frame: Frame, needs: Needs) -> Linear:
        if not expression.dynamic or not frame.size:
            return Linear.of_constants(self.data.values(expression, frame))
        if expression.type.boolean:
            return Linear.of_literals(self.literals(expression, frame))
        keep_time()
        is_costly = self.is_costly(expression)
        if (is_costly or isinstance(expression, s.Aggregate | s.Length)) and (
            shared := self.data.share(expression, frame, is_costly)
        ):
            inner: Needs = []
            forms = self.shared(self._integer(expression, shared[0], inner))
            needs.extend(need[shared[1]] for need in inner)
            self.data.spend(tally(forms.row, forms.size)[shared[1]].sum(), expression.place)
            return forms.take(shared[1])
        return self._integer(expression, frame, needs)

    def _integer(self, expression: s.Expression, frame: Frame, needs: Needs) -> Linear:
        match expression:
            case s.Indexed() | s.Position() | s.Probe():
                return self.leaf(expression, frame, needs)
            case s.Arithmetic():
                return self._arithmetic(expression, frame, needs)
            case s.Negate(operand):
                return -self.integer(operand, frame, needs)
            case s.Absolute(operand):
                return self.algebra.absolute(self.integer(operand, frame, needs))
            case s.Conditional(condition, then, otherwise):
                holds = self.literals(condition, frame)
                taken = self._branch(then, frame, holds, needs)
                return self.algebra.choose(holds, taken, self._branch(otherwise, frame, negate(holds), needs))
            case s.Length(collection):
                return self._length(collection, frame, needs)
            case s.Aggregate():
                return self._aggregate(expression, frame, needs)
        raise TypeError(f"cannot ground {expression!r}")

    def literals(self, expression: s.Expression, frame: Frame) -> Ints:
        if not expression.dynamic or not frame.size:
            return terms.constants(self.data.truths(expression, frame))
        keep_time()
        if shared := self.data.share(expression, frame, self.is_costly(expression)):
            return self.literals(expression, shared[0])[shared[1]]
        match expression:
            case s.Not(operand):
                return negate(self.literals(operand, frame))
            case s.Logical(word, operands):
                deciding = FALSE if word == "and" else TRUE
                columns, open_ = [], np.ones(frame.size, dtype=np.bool_)
                for operand in operands:
                    columns.append(filled(frame.size, deciding))
                    columns[-1][open_] = self.literals(operand, frame.where(open_))
                    open_ = columns[-1] != deciding
                combine = self.algebra.conjunction if word == "and" else self.algebra.disjunction
                return combine(columns, frame.size)
            case s.Conditional(condition, then, otherwise):
                holds, columns = self.literals(condition, frame), []
                for guard, branch in ((holds, then), (negate(holds), otherwise)):
                    literals = filled(frame.size, FALSE)
                    literals[guard != FALSE] = self.literals(branch, frame.where(guard != FALSE))
                    columns.append(self.algebra.conjunction([guard, literals], frame.size))
                return self.algebra.disjunction(columns, frame.size)
            case s.Aggregate("any" | "all" as function, parts):
                found = self.algebra.any_of(*self.witnesses(parts, frame, function == "any"), frame.size)
                return found if function == "any" else negate(found)
        needs: Needs = []
        holds = self.test(expression, frame, needs)
        return self.algebra.conjunction([holds, *needs], frame.size)

    def test(self, test: s.Expression, frame: Frame, needs: Needs) -> Ints:
        """A comparison, a membership test or an all-different, taking its operands to exist."""
        match test:
            case s.Compare(operator, left, right):
                return self.algebra.compare(
                    self.integer(left, frame, needs) - self.integer(right, frame, needs), operator
                )
            case s.Member():
                return self._member(test, frame, needs) ^ test.negated
            case s.Aggregate("alldifferent", parts):
                items = self.generate(parts, frame, needs)
                return items.are_different(self.algebra, self.data.spender(test.place))
        raise TypeError(f"cannot ground {test!r}")

    def expand(self, generator: s.Generator, frame: Frame) -> Cases:
        def narrow(test: s.Expression, cases: Frame, guards: list[Ints]) -> Ints:
            return self.algebra.conjunction([*guards, self.literals(test, cases)], cases.size)

        return self.data.expand(generator, frame, narrow)

    def witnesses(self, parts: Sequence[s.Generator], frame: Frame, truth: bool) -> tuple[Ints, Ints]:
        """For each case: its owner, and a literal for its being present with its element equal to `truth`."""
        owner, literals = [], []
        for part in parts:
            cases = self.expand(part, frame)
            holds = self.literals(part.element, cases.frame) ^ (not truth)
            owner.append(cases.owner)
            literals.append(self.algebra.conjunction([holds, *cases.guards], cases.frame.size))
        return join(owner), join(literals)

    def generate(self, parts: Sequence[s.Generator], frame: Frame, needs: Needs) -> Items:
        pieces = []
        for part in parts:
            cases = self.expand(part, frame)
            condition = self.algebra.conjunction(cases.guards, cases.frame.size)
            inner: Needs = []
            columns = [self.integer(element, cases.frame, inner) for element in part.elements]
            if inner:
                missing = negate(self.algebra.conjunction(inner, cases.frame.size))
                harmful = self.algebra.conjunction([condition, missing], cases.frame.size)
                needs.append(negate(self.algebra.any_of(cases.owner, harmful, frame.size)))
            pieces.append(Items(frame.size, cases.owner, condition, columns))
        if len(pieces) == 1:
            return pieces[0]
        owner = join([piece.owner for piece in pieces])
        order, _ = group(owner, frame.size)
        by_column = zip(*(piece.columns for piece in pieces), strict=True)
        stacked = [Linear.stack(column).take(order) for column in by_column]
        return Items(frame.size, owner[order], join([piece.condition for piece in pieces])[order], stacked)

    def _branch(self, expression: s.Expression, frame: Frame, guard: Ints, needs: Needs) -> Linear:
        """The expression in the rows where its guard may hold, and zero in the others."""
        rows = (guard != FALSE).nonzero()[0]
        inner: Needs = []
        forms = self.integer(expression, frame.take(rows), inner)
        if inner:
            exists = filled(frame.size, TRUE)
            exists[rows] = self.algebra.conjunction(inner, len(rows))
            needs.append(self.algebra.disjunction([negate(guard), exists], frame.size))
        return forms if len(rows) == frame.size else forms.total(rows, frame.size)

    def _arithmetic(self, expression: s.Arithmetic, frame: Frame, needs: Needs) -> Linear:
        operator, left = expression.operator, self.integer(expression.left, frame, needs)
        if operator in ("//", "%") and not expression.right.dynamic:
            divisors = Linear.of_constants(self.data.divisors(expression, frame))
            return self.algebra.operate(operator, left, divisors)
        right = self.integer(expression.right, frame, needs)
        if operator in ("+", "-"):
            return left + right if operator == "+" else left - right
        if operator != "*":
            needs.append(self.algebra.compare(right, "!="))
            right = self.algebra.choose(needs[-1], right, Linear.of_number(1, frame.size))
        return self.algebra.operate(operator, left, right)

    def _aggregate(self, expression: s.Aggregate, frame: Frame, needs: Needs) -> Linear:
        items, function = self.generate(expression.parts, frame, needs), expression.function
        if function == "sum":
            return items.total(self.algebra)
        items = items if function == "max" else replace(items, columns=[-items.columns[0]])
        if any(part.filters_on_decisions for part in expression.parts):
            largest = items.maximum(self.algebra, needs)
        elif tally(items.owner, frame.size).all():
            largest = self.algebra.maximum(items.owner, items.columns[0], frame.size)
        else:
            raise self.data.error(expression.place, f"{function}() of nothing")
        return largest if function == "max" else -largest

    def _length(self, collection: s.Collection, frame: Frame, needs: Needs) -> Linear:
        algebra = self.algebra
        if isinstance(collection, s.Range):
            gap = self.integer(collection.start, frame, needs) - self.integer(collection.stop, frame, needs)
            steps = Linear.of_constants(self.data.steps(collection, frame))
            return algebra.largest([-algebra.operate("//", gap, steps), Linear.of_number(0, frame.size)])
        assert isinstance(collection, s.Listing)
        items = self.generate(collection.parts, frame, needs)
        if collection.distinct:
            return items.count_distinct(algebra, self.data.spender(collection.place))
        return items.count()

    def _member(self, test: s.Member, frame: Frame, needs: Needs) -> Ints:
        algebra, collection = self.algebra, test.collection
        if isinstance(collection, s.Range):
            item = self.integer(test.items[0], frame, needs)
            step = self.data.steps(collection, frame)
            past_start = (item - self.integer(collection.start, frame, needs)).scale(np.sign(step))
            past_stop = (item - self.integer(collection.stop, frame, needs)).scale(np.sign(step))
            columns = [algebra.compare(past_start, ">="), algebra.compare(past_stop, "<")]
            if (np.abs(step) > 1).any():
                columns.append(
                    algebra.compare(algebra.operate("%", past_start, Linear.of_constants(step)), "==")
                )
            return algebra.conjunction(columns, frame.size)
        if not collection.dynamic:
            return self.in_data(test, frame, needs)
        assert isinstance(collection, s.Listing)
        items = [self.integer(item, frame, needs) for item in test.items]
        return self.generate(collection.parts, frame, needs).contain(algebra, items)
