"""Grounds `matches`, `runs_at_most` and `runs_at_least`, whose items come in the order in which they were written."""

from collections.abc import Sequence
from dataclasses import replace

from mtac_pipeline.csp.terms import negate
from mtac_pipeline.grounding.acceptors import Acceptor
from mtac_pipeline.grounding.aggregates import Items
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.matching import Matching
from mtac_pipeline.grounding.patterns import compile_pattern
from mtac_pipeline.grounding.runs import RunClauses, run_clauses
from mtac_pipeline.grounding.spec.data import Cases, Data, Narrow
from mtac_pipeline.grounding.spec.expressions import Expressions
from mtac_pipeline.grounding.spec.frame import TOP, Frame
from mtac_pipeline.grounding.spec.plan import in_written_order
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.source import require_at
from mtac_pipeline.support.arrays import EMPTY, Ints, join


def matching(forms: Expressions, builder: Builder, node: s.Matches, frame: Frame, needs: Needs) -> Matching:
    data = forms.data

    def require(states: float) -> None:
        require_at(node.place, "pattern_states", states, data.instance.name)

    def compiled(letter_of: list[int | None], letters: int) -> Acceptor:
        return compile_pattern(node.pattern, letter_of, letters, require)

    items, mentioned = (
        _items(forms, node.parts, frame, needs),
        [data.values(one, TOP) for one in node.mentioned],
    )
    return Matching(
        builder, items, forms.families.values(), join(mentioned), compiled, data.spender(node.place)
    )


def post_runs(
    forms: Expressions, builder: Builder, node: s.Runs, frame: Frame, guards: Sequence[Ints]
) -> None:
    needs: Needs = []
    row, owner, literals = _clauses(forms, builder, node, frame, needs)
    for need in needs:
        builder.add_literals(need, guards)
    builder.add_clauses(owner, literals, len(row), [guard[row] for guard in guards])


def runs_literals(forms: Expressions, builder: Builder, node: s.Runs, frame: Frame, needs: Needs) -> Ints:
    row, owner, literals = _clauses(forms, builder, node, frame, needs)
    return negate(builder.any_of(row, negate(builder.any_of(owner, literals, len(row))), frame.size))


def _clauses(forms: Expressions, builder: Builder, node: s.Runs, frame: Frame, needs: Needs) -> RunClauses:
    items, bound = _items(forms, node.parts, frame, needs), forms.integer(node.length, frame, needs)
    return run_clauses(builder, items, bound, node.is_most, forms.data.spender(node.place))


class _InOrder(Data):
    """Joins may change the order of a loop's cases, and so of a list that a `let` makes. Here they do not."""

    def expand(self, generator: s.Generator, frame: Frame, narrow: Narrow | None = None) -> Cases:
        return super().expand(in_written_order(generator), frame, narrow)


def _items(forms: Expressions, parts: Sequence[s.Generator], frame: Frame, needs: Needs) -> Items:
    if not parts:
        return Items(frame.size, EMPTY, EMPTY, [Linear.of_constants(EMPTY)])
    if len(parts) > 1:
        return forms.generate(parts, frame, needs)
    loops, filters = parts[0].split_clauses()
    cases = _InOrder(forms.data.instance).expand(replace(parts[0], clauses=loops), frame)
    forms.data.spend(cases.frame.size, parts[0].place)
    inner: Needs = []
    items = forms.generate([replace(parts[0], clauses=filters)], cases.frame, inner)
    needs += [negate(forms.algebra.any_of(cases.owner, negate(need), frame.size)) for need in inner]
    return replace(items, size=frame.size, owner=cases.owner[items.owner])
