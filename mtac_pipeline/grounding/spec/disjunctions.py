"""Recognises pairs of tasks that must not overlap, where decisions say whether they meet or how long they last.

implies(machine[a] == m and machine[b] == m, start[a] + length[a, m] <= start[b] or start[b] + length[b, m] <= start[a])
machine[a] != machine[b] or end[a] <= start[b] or end[b] <= start[a]
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp.terms import FALSE, TRUE
from mtac_pipeline.grounding.algebra import OPERATORS, Needs
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.spec.merging import alternatives
from mtac_pipeline.grounding.spec.resources import either_order, has_choices, load_over_time
from mtac_pipeline.grounding.tasks import add_chosen_machines
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.types import BOOLEAN
from mtac_pipeline.support.arrays import Ints, join
from mtac_pipeline.support.errors import InputError


@dataclass(frozen=True)
class Disjunction:
    cases: s.Generator
    """It has no filter on decisions. Its element is the whole clause."""
    ways: list[tuple[s.Compare, bool]]
    unequal: list[tuple[s.Decision, s.Decision]]
    excuses: list[tuple[s.Expression, bool]]
    """These three are the clause's alternatives. A test comes with the truth that it is to have."""


def chosen_pairs(part: s.Generator) -> Disjunction | None:
    """For the generator of an `all`. A plain order is none."""
    if "pairs" not in part.notes:
        part.notes["pairs"] = _as_disjunction(part)
    return part.notes["pairs"]


def reads_choices(constraint: s.Expression) -> bool:
    """Whether it may be about tasks with choices. Those are best ground after the constraints that narrow the choices."""
    if "chosen tasks" not in constraint.notes:
        parts = [node for node in constraint.walk() if isinstance(node, s.Generator)]
        loads = filter(None, map(load_over_time, parts))
        constraint.notes["chosen tasks"] = (
            any(map(chosen_pairs, parts))
            or any(one.is_chosen for one in loads)
            or any(isinstance(node, s.Tasks) and has_choices(node) for node in constraint.walk())
        )
    return constraint.notes["chosen tasks"]


def _as_disjunction(part: s.Generator) -> Disjunction | None:
    (data, filters), place = part.split_clauses(), part.place
    if not part.element.type.boolean or (filters and not all(one.total for one in data)):
        return None
    unless = tuple(s.Not(test, place=place, type=BOOLEAN) for test in filters)
    clause = s.Logical("or", (*unless, part.element), place=place, type=BOOLEAN) if filters else part.element
    found = Disjunction(s.Generator((clause,), data, place=place), [], [], [])
    for test, truth in alternatives([(clause, True)]):
        match test:
            case s.Compare("==" | "!=" as operator, s.Decision() as one, s.Decision() as other) if (
                (operator == "!=") == truth and one.is_direct and other.is_direct
            ):
                found.unequal.append((one, other))
            case s.Compare("<" | "<=" | ">" | ">=") if _relates_two(test):
                found.ways.append((test, truth))
            case _:
                found.excuses.append((test, truth))
    return found if len(found.ways) == 2 and not either_order(clause) else None


def _relates_two(test: s.Compare) -> bool:
    """Whether it is linear in decisions and in the data that they index, and sets one decision against another."""
    nodes = [node for side in (test.left, test.right) for node in side.walk() if node.dynamic]
    return len(set(_signs(test))) == 2 and all(map(_is_linear, nodes))


def _signs(node: s.Expression, sign: int = 1) -> Iterator[int]:
    """Of the decisions that are added or subtracted. The right side of a comparison is subtracted."""
    if isinstance(node, s.Decision):
        yield sign
    elif isinstance(node, s.Compare) or (isinstance(node, s.Arithmetic) and node.operator in ("+", "-")):
        yield from _signs(node.left, sign)
        yield from _signs(node.right, sign if node.operator == "+" else -sign)


def _is_linear(node: s.Node) -> bool:
    match node:
        case s.Arithmetic():
            return node.is_linear
        case s.Decision():
            return node.is_direct
        case s.Aggregate(function):
            return function == "sum"
    return isinstance(node, s.Lookup | s.Generator | s.Compare)


def post_machines(decisions: Decisions, pairs: Disjunction, outer: Frame) -> Frame:
    """Returns the cases of the clause that the machines do not state."""
    frame = whole = decisions.data.expand(pairs.cases, outer).frame
    conditions: list[Ints] = []
    needs: Needs = []
    try:
        for test, truth in pairs.excuses:
            conditions += _unless(decisions, test, truth, frame)
            applies = conditions[-1] != FALSE
            frame, conditions = frame.where(applies), [column[applies] for column in conditions]
        if not frame.size:
            return frame
        ways = [_at_most_zero(decisions, test, truth, frame, needs) for test, truth in pairs.ways]
        equal = [
            (decisions.variables(one, frame), decisions.variables(its, frame)) for one, its in pairs.unequal
        ]
    except InputError:
        # One alternative may keep another's index in range. The general route respects that.
        return whole
    if any(np.any(need != TRUE) for need in needs):
        return frame
    return frame.where(~add_chosen_machines(decisions.builder, ways, conditions, equal))


def _unless(decisions: Decisions, test: s.Expression, truth: bool, frame: Frame) -> list[Ints]:
    """Literals that all hold just if the test lacks this truth. For `x + y <= 1` on 0-1 decisions, one for each."""
    match test:
        case s.Compare(operator, s.Arithmetic("+" | "*" as word, one, other), s.Number(bound)) if all(
            isinstance(side, s.Decision) and side.is_direct for side in (one, other)
        ):
            sides = [decisions.integer(side, frame, []) for side in (one, other)]
            ends = join([end for side in sides for end in decisions.builder.bounds(side)])
            results = OPERATORS[operator](OPERATORS[word]([0, 0, 1], [0, 1, 1]), bound) == truth
            if results.tolist() == [True, True, False] and ((ends == 0) | (ends == 1)).all():
                return [decisions.builder.compare(side, ">") for side in sides]
    return [decisions.literals(test, frame) ^ truth]


def _at_most_zero(decisions: Decisions, test: s.Compare, truth: bool, frame: Frame, needs: Needs) -> Linear:
    operator = test.operator if truth else s.OPPOSITE[test.operator]
    left, right = (decisions.integer(side, frame, needs) for side in (test.left, test.right))
    return (left - right if operator[0] == "<" else right - left).shift(int(len(operator) == 1))
