"""Pruning rules that follow from a spec's constraints.

Each says that one case of a constraint fails if the decision takes the value, given what is assigned. They
let a configuration look ahead along one constraint without paying for all the others.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from mtac_pipeline.analysis.occurrences import Clauses, cases, decisions_in, fits_in_a_rule
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.types import BOOLEAN
from mtac_pipeline.rules.focus import (
    Head,
    compare,
    focus,
    is_boolean,
    loops_in,
    negate,
    primed,
    rename,
    with_value,
)
from mtac_pipeline.rules.rule import Rule

_MOST_DECISIONS = 4

Conflict = tuple[s.Decision, Clauses, s.Expression]
"""A decision, the cases that it is in, and when its taking the value breaks one."""


@lru_cache(maxsize=16)
def derive_pruning(spec: Spec) -> tuple[Rule, ...]:
    reasons: dict[tuple[str, str], list[str]] = {}
    for name, constraint in spec.constraints.items():
        for clauses, body in cases(constraint):
            for decision, inner, broken in _conflicts(spec, body) if _is_plain(body) else ():
                head = Head.of(spec, spec.finds[decision.name])
                count = focus(head, decision, clauses + inner, broken).total()
                reasons.setdefault((decision.name, name), []).append(f"{count} > 0")
    rules = []
    for (find, name), tests in reasons.items():
        head = Head.of(spec, spec.finds[find])
        text = f"prune {head} = {head.value} where {' or '.join(dict.fromkeys(tests))}"
        words = f"Rule out each value for {head.noun} that would break {name!r}, given what is assigned"
        rules.append(Rule(text, words, "analytic", implied=True))
    return tuple(rules)


def is_implied(spec: Spec, rule: Rule) -> bool:
    """Found out again each time, so that no file can claim it for a rule that loses solutions."""
    return rule.prunes and rule in derive_pruning(spec)


def _is_plain(body: s.Expression) -> bool:
    return body.total and fits_in_a_rule(body)


def _conflicts(spec: Spec, body: s.Expression) -> Iterator[Conflict]:
    decisions = decisions_in(body)
    match body:
        case s.Aggregate("alldifferent", (part,)) if (
            len(decisions) == 1 and not part.filters_on_decisions and decisions[0].free <= part.element.free
        ):
            copy = rename(part, primed([part]))
            same = compare("==", with_value(part.element, decisions[0]), copy.element)
            broken = _all_of(_assigned(decisions_in(copy.element)[0]), same)
            yield decisions[0], part.clauses + copy.clauses, broken
        case s.Compare("<=" | "==" | "<" as operator, s.Aggregate("sum", (part,)), bound) if (
            len(decisions) == 1
            and not bound.dynamic
            and not part.filters_on_decisions
            and (counts := _as_test(spec, part.element))
        ):
            counted = replace(part, elements=(_all_of(_assigned(decisions[0]), counts),))
            so_far = s.Aggregate("sum", (rename(counted, primed([counted])),), place=body.place)
            if operator == "<":
                bound = s.Arithmetic("-", bound, s.Number(1, place=body.place), place=body.place)
            full = compare(">=", so_far, bound)
            yield decisions[0], part.clauses, _all_of(with_value(counts, decisions[0]), full)
        case _ if 1 < len(decisions) <= _MOST_DECISIONS and not loops_in([body]):
            for decision in decisions:
                others = [_assigned(other) for other in decisions if other != decision]
                yield decision, (), _all_of(*others, negate(with_value(body, decision)))


def _as_test(spec: Spec, element: s.Expression) -> s.Expression | None:
    """The condition under which a term that is 0 or 1 counts."""
    if isinstance(element, s.Decision) and is_boolean(spec.finds[element.name]):
        return compare("==", element, s.Number(1, place=element.place))
    return element if element.type.boolean and not loops_in([element]) else None


def _assigned(decision: s.Decision) -> s.Expression:
    return s.Probe("assigned", decision, place=decision.place, type=BOOLEAN)


def _all_of(*tests: s.Expression) -> s.Expression:
    return s.Logical("and", tests, place=tests[0].place, type=BOOLEAN)
