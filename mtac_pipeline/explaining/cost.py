"""Where a solution's objective comes from: its top-level terms, and the cases that weigh most in each."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mtac_pipeline.explaining.cases import as_written, labelled, levels_of, loop_variables
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.types import INTEGER

_MOST_CASES = 10


def cost_of(evaluator: Evaluator) -> list[dict[str, Any]]:
    """An entry for each term. The evaluator holds a solution. A term's value has its sign, so the values add up."""
    spec = evaluator.instance.spec
    assert spec.objective
    return [
        {"objective": name, **_term(evaluator, sign, term)}
        for name, level in levels_of(spec, spec.objective.sense).items()
        for sign, term in _terms(level, 1)
    ]


def _terms(node: s.Expression, sign: int) -> Iterator[tuple[int, s.Expression]]:
    match node:
        case s.Arithmetic("+" | "-" as operator, left, right):
            yield from _terms(left, sign)
            yield from _terms(right, sign if operator == "+" else -sign)
        case s.Negate(operand):
            yield from _terms(operand, -sign)
        case s.Arithmetic("*", left, s.Constant() as unit) if unit.place == node.place:
            # The parser's own factor, which brings a whole number to the scale of a decimal.
            yield from _terms(left, sign)
        case _:
            yield sign, node


def _term(evaluator: Evaluator, sign: int, term: s.Expression) -> dict[str, Any]:
    instance, kind = evaluator.instance, replace(INTEGER, degree=term.type.degree)
    factor, inner = _without_factors(evaluator, term)
    rows = list(_cases(evaluator, inner))
    harm = sign * factor * instance.spec.objective_sign
    if isinstance(inner, s.Aggregate) and inner.function != "sum":
        # The cases that set a greatest or a least value.
        worst = heapq.nlargest(
            _MOST_CASES, rows, key=lambda row: row[0] if inner.function == "max" else -row[0]
        )
    else:
        rows = [row for row in rows if row[0] * factor]
        worst = heapq.nlargest(_MOST_CASES, rows, key=lambda row: (harm * row[0] > 0, abs(row[0])))
    return {
        "term": "- " * (sign < 0) + as_written(term),
        "value": instance.label(sign * int(evaluator.value(term, {})), kind),
        "cases": [
            {"case": labelled(instance, part, bindings), "value": instance.label(sign * factor * value, kind)}
            for value, part, bindings in worst
        ],
        "other_cases": len(rows) - len(worst),
    }


def _without_factors(evaluator: Evaluator, node: s.Expression) -> tuple[int, s.Expression]:
    """A weight from the data, and what it multiplies."""
    if isinstance(node, s.Arithmetic) and node.operator == "*" and node.left.dynamic != node.right.dynamic:
        weight, weighted = (node.right, node.left) if node.left.dynamic else (node.left, node.right)
        factor, inner = _without_factors(evaluator, weighted)
        return factor * int(evaluator.value(weight, {})), inner
    return 1, node


def _cases(evaluator: Evaluator, node: s.Expression) -> Iterator[tuple[int, s.Generator, dict[str, int]]]:
    """The value of each turn of a `sum`, a `min` or a `max`."""
    if not (isinstance(node, s.Aggregate) and node.function in ("sum", "min", "max") and node.dynamic):
        return
    for part in node.parts:
        if kinds := loop_variables(part):
            own = (s.Local(name, place=part.place, type=kind) for name, kind in kinds.items())
            rows = replace(part, elements=(part.element, *own))
            listing = s.Listing(
                (rows,), False, place=part.place, columns=(part.element.type, *kinds.values())
            )
            for value, *case in evaluator.value(listing, {}):
                yield int(value), part, dict(zip(kinds, case, strict=True))
