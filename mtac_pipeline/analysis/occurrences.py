"""Where and how a spec's constraints mention its decisions: the facts that the analytic generator reasons from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.types import BOOLEAN

Clauses = tuple[s.Clause, ...]


@dataclass(frozen=True)
class Effect:
    """A part of a constraint, and whether its being larger or true helps (1) or harms (-1) the constraint."""

    part: s.Expression
    direction: int


@dataclass(frozen=True)
class Context:
    clauses: Clauses = ()
    """The loops and data filters between the case of the constraint and the mention."""
    alone: Effect | None = None
    """The largest part that depends on this mention and no other."""
    pair: Effect | None = None
    """The largest condition that depends on this decision and just one other."""
    member: s.Expression | None = None
    """The item of an all-different that holds the mention."""
    weight: s.Expression | None = None
    """The data that the mention is multiplied by in a sum."""


@dataclass(frozen=True)
class Mention:
    decision: s.Decision
    context: Context


@dataclass(frozen=True)
class Unit:
    """A constraint, or one side of its outer `and`: `clauses` list its cases, each a constraint in itself."""

    constraint: str
    clauses: Clauses
    body: s.Expression
    mentions: tuple[Mention, ...]


def units(spec: Spec) -> list[Unit]:
    return [
        Unit(name, clauses, body, tuple(_mentions(body, 1, Context())))
        for name, constraint in spec.constraints.items()
        for clauses, body in cases(constraint)
    ]


def _negation(condition: s.Expression) -> s.Expression:
    if isinstance(condition, s.Not):
        return condition.operand
    return s.Not(condition, place=condition.place, type=BOOLEAN)


def cases(
    expression: s.Expression, truth: bool = True, clauses: Clauses = (), unless: tuple[s.Expression, ...] = ()
) -> Iterator[tuple[Clauses, s.Expression]]:
    """A constraint as bodies that must hold in every case of their clauses, which are data.

    It peels off the outer quantifiers. `unless` gathers the conditions on decisions that excuse a case.
    """
    match expression:
        case s.Not(operand):
            yield from cases(operand, not truth, clauses, unless)
        case s.Logical(word, operands) if (word == "and") == truth:
            for operand in operands:
                yield from cases(operand, truth, clauses, unless)
        case s.Logical(_, (*first, last)) if not any(operand.dynamic for operand in first):
            guards = tuple(_negation(operand) if truth else operand for operand in first)
            yield from cases(last, truth, clauses + guards, unless)
        case s.Aggregate("all" | "any" as function, parts) if (function == "all") == truth:
            for part in parts:
                data, dynamic = part.split_clauses()
                yield from cases(part.element, truth, clauses + data, unless + tuple(map(_negation, dynamic)))
        case _:
            body = expression if truth else _negation(expression)
            if unless:
                body = s.Logical("or", (*unless, body), place=body.place, type=BOOLEAN)
            yield clauses, body


def decisions_in(node: s.Node) -> list[s.Decision]:
    return list(dict.fromkeys(part for part in node.walk() if isinstance(part, s.Decision)))


def fits_in_a_rule(node: s.Node) -> bool:
    return not _has_no_counter(node) and all(
        one.is_direct for one in node.walk() if isinstance(one, s.Indexed)
    )


def _has_no_counter(node: s.Node) -> bool:
    """A rule can hold no global constraint, nor the position of a decision's value."""
    return any(isinstance(part, s.Global | s.Position) and part.dynamic for part in node.walk())


def _mentions(node: s.Node, direction: int, context: Context) -> Iterator[Mention]:
    if not node.dynamic:
        return
    decisions = decisions_in(node)
    loops = any(isinstance(part, s.Generator) and part.clauses and part.dynamic for part in node.walk())
    is_plain = not loops and all(decision.is_direct for decision in decisions) and not _has_no_counter(node)
    if isinstance(node, s.Expression) and direction and is_plain:
        if len(decisions) == 1 and not context.alone:
            context = replace(context, alone=Effect(node, direction))
        if len(decisions) == 2 and node.type.boolean and not context.pair:
            context = replace(context, pair=Effect(node, direction))
    if isinstance(node, s.Decision) and node.is_direct:
        yield Mention(node, context)
    for child, sign, inner in _parts(node, context):
        yield from _mentions(child, direction * sign, inner)


def _parts(node: s.Node, context: Context) -> Iterator[tuple[s.Node, int, Context]]:
    """Each child, and how the node moves when the child rises. Data factors are taken to be positive."""

    def guarded(*guards: s.Expression) -> Context:
        on_data = tuple(guard for guard in guards if not guard.dynamic)
        return replace(context, clauses=context.clauses + on_data)

    match node:
        case s.Not(operand) | s.Negate(operand):
            yield operand, -1, context
        case s.Logical(word, operands):
            for at, operand in enumerate(operands):
                earlier = operands[:at] if word == "and" else map(_negation, operands[:at])
                yield operand, 1, guarded(*earlier)
        case s.Conditional(condition, then, otherwise):
            yield condition, 0, context
            yield then, 1, guarded(condition)
            yield otherwise, 1, guarded(_negation(condition))
        case s.Compare(operator, left, right):
            sign = {"<": -1, "<=": -1, ">": 1, ">=": 1}.get(operator, 0)
            yield from ((left, sign, context), (right, -sign, context))
        case s.Arithmetic("+" | "-" as operator, left, right):
            yield from ((left, 1, context), (right, 1 if operator == "+" else -1, context))
        case s.Arithmetic("*", left, right) if not (left.dynamic and right.dynamic):
            factor, operand = (right, left) if left.dynamic else (left, right)
            negative = isinstance(factor, s.Number) and factor.value < 0
            yield operand, -1 if negative else 1, replace(context, weight=factor)
        case s.Aggregate(function, parts):
            for part in parts:
                yield from _generated(part, function, context)
        case s.Generator():
            yield from _generated(node, "", context)
        case _:
            yield from ((child, 0, context) for child in node.children)


def _generated(
    generator: s.Generator, function: str, context: Context
) -> Iterator[tuple[s.Node, int, Context]]:
    data, dynamic = generator.split_clauses()
    inner = weighted = replace(context, clauses=context.clauses + data)
    if function == "sum" and not generator.element.dynamic:
        weighted = replace(inner, weight=generator.element)
    for condition in dynamic:
        yield condition, {"any": 1, "sum": 1, "max": 1, "all": -1, "min": -1}.get(function, 0), weighted
    for element in generator.elements:
        if function == "alldifferent":
            yield element, 0, replace(inner, member=element)
        else:
            yield element, 1 if function else 0, inner
