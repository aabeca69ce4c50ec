"""Puts typed expressions together: it notes what must agree, and brings decimals to one scale."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import reduce

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.dates import minutes_of
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import Declaration, Fraction
from mtac_pipeline.language.types import (
    BOOLEAN,
    DECIMAL,
    FAR,
    INTEGER,
    INTEGERS,
    NAMES,
    SAME,
    UNIT,
    Agreement,
    Shifted,
    Type,
)

_NAME_AS_NUMBER = "a name is used as a number; names can be compared only with names"


class Operands:
    def __init__(self, declarations: Mapping[str, Declaration]) -> None:
        self.declarations = declarations
        self.agreements: list[Agreement] = []

    def declare(self, hidden: Declaration) -> None:
        """Something that the expression needs of each instance, under a name that no user can write."""
        if hidden.name not in self.declarations:
            raise hidden.place.error("only decimals and weekdays that the spec itself uses can be used here")

    def agree(self, place: Place, *types: Type, use: str = SAME) -> Type:
        """The type that covers values used alike, which must be all integers or all names."""
        merged = reduce(Type.either, types)
        if {INTEGERS, NAMES} <= merged.origins:
            raise place.error(_NAME_AS_NUMBER)
        if any(one.origins and one.degree < merged.degree for one in types):
            raise place.error("expected a whole number, not a decimal")
        if len(merged.origins) > 1 or (use != SAME and merged.origins - {INTEGERS}):
            self.agreements.append(Agreement(merged.origins, place, use, merged.symbols))
        return merged

    def as_boolean(self, expression: s.Expression) -> s.Expression:
        place = expression.place
        if expression.type.bit:
            return s.Compare("==", expression, s.Number(1, place=place), place=place, type=BOOLEAN)
        if not expression.type.boolean:
            raise place.error("expected a Boolean, not a number; compare it, as in 'x == 1'")
        return expression

    def as_number(self, expression: s.Expression) -> s.Expression:
        """An integer or a decimal."""
        expression = as_minutes(expression)
        self.agree(expression.place, expression.type, number_like(expression.type))
        return expression

    def decimal(self, value: Decimal, place: Place) -> s.Expression:
        self._unit(place)
        self.declare(Fraction(name := f"{value:f}".rstrip("0"), place, value))
        return s.Constant(name, place=place, type=DECIMAL)

    def _unit(self, place: Place) -> s.Expression:
        self.declare(Fraction(UNIT, place, Decimal(1)))
        return s.Constant(UNIT, place=place, type=DECIMAL)

    def scaled(self, expression: s.Expression, degree: int) -> s.Expression:
        """The same number, held as a decimal of at least this degree."""
        place = expression.place
        if expression == s.Number(0, place=place) and degree:
            return replace(expression, type=replace(DECIMAL, degree=degree))
        for reached in range(expression.type.degree + 1, degree + 1):
            type_ = replace(DECIMAL, degree=reached)
            expression = s.Arithmetic(
                "*", self.as_number(expression), self._unit(place), place=place, type=type_
            )
        return expression

    def aligned(self, expressions: Sequence[s.Expression]) -> list[s.Expression]:
        """Values that are used alike, at one scale. Beside a number, a clock time in quotes is its minutes."""
        if any(INTEGERS in one.type.origins for one in expressions):
            expressions = list(map(as_minutes, expressions))
        degree = max(one.type.degree for one in expressions)
        return [self.scaled(one, degree) for one in expressions]

    def arithmetic(self, symbol: str, left: s.Expression, right: s.Expression, place: Place) -> s.Expression:
        left, right = as_minutes(left), as_minutes(right)
        if symbol in ("+", "-") and not (left.type.degree or right.type.degree):
            type_ = self.shifted(left, 1 if symbol == "+" else -1, right, place)
            return s.Arithmetic(symbol, left, right, place=place, type=type_)
        left, right = self.as_number(left), self.as_number(right)
        if symbol == "*":
            degree = left.type.degree + right.type.degree
        else:
            left, right = self.aligned([left, right])
            degree = 0 if symbol == "//" else left.type.degree
        return s.Arithmetic(symbol, left, right, place=place, type=replace(INTEGER, degree=degree))

    def shifted(self, left: s.Expression, sign: int, right: s.Expression, place: Place) -> Type:
        """Of a sum or a difference of whole values, which an instance may make elements of an ordered set."""
        for side in (left, right):
            if NAMES in side.type.origins:
                raise side.place.error(_NAME_AS_NUMBER)
        if left.type.origins | right.type.origins <= {INTEGERS}:
            return INTEGER
        type_ = Type(frozenset({Shifted(left.type.origins, sign, right.type.origins)}))
        is_one_step = any(side == s.Number(1, place=place) for side in (left, right))
        self.agreements.append(Agreement(type_.origins, place, SAME if is_one_step else FAR))
        return type_


def number_like(type_: Type) -> Type:
    return replace(INTEGER, degree=type_.degree)


def as_minutes(expression: s.Expression) -> s.Expression:
    match expression:
        case s.Symbol(text) if (minutes := minutes_of(text)) is not None:
            return s.Number(minutes, place=expression.place)
    return expression


def logical(operator: str, operands: Sequence[s.Expression], place: Place) -> s.Expression:
    if len(operands) == 1:
        return operands[0]
    return s.Logical(operator, tuple(operands), place=place, type=BOOLEAN)
