"""Turns a non-linear comparison of one or two small decisions into a table, which propagates fully."""

import math

import numpy as np

from mtac_pipeline.csp.arrays import Ints, starts
from mtac_pipeline.csp.grounding.decisions import Decisions, TableSlices
from mtac_pipeline.csp.grounding.frame import Frame
from mtac_pipeline.csp.terms import TRUE
from mtac_pipeline.errors import InputError
from mtac_pipeline.language import syntax as s

_MOST_TUPLES = 2500
_MOST_EVALUATIONS = 2_000_000


def tabulate(decisions: Decisions, test: s.Compare, frame: Frame, truth: bool) -> TableSlices | None:
    """The tuples for which the test comes to `truth`, or None if a table does not suit it."""
    if "scope" not in test.notes:
        test.notes["scope"] = table_scope(test)
    scope: list[s.Decision] = test.notes["scope"]
    domains = [decisions.families[decision.name].domain for decision in scope]
    size = math.prod(map(len, domains))
    if not scope or not 0 < size <= _MOST_TUPLES or size * frame.size > _MOST_EVALUATIONS:
        return None
    try:
        variables = [decisions.variables(decision, frame) for decision in scope]
    except InputError:
        # Something inside the test keeps this index in range. The general route respects that.
        return None
    tuples: list[Ints] = [grid.ravel() for grid in np.meshgrid(*map(np.asarray, domains), indexing="ij")]
    decisions.data.spend(size * frame.size, test.place)
    decisions.pinned = {decision: f"<decision {at}>" for at, decision in enumerate(scope)}
    columns = {
        name: np.tile(values, frame.size)
        for name, values in zip(decisions.pinned.values(), tuples, strict=True)
    }
    holds = decisions.literals(test, frame.take(np.arange(frame.size).repeat(size)).extend(columns)) == TRUE
    decisions.pinned = {}
    allowed = holds.reshape(frame.size, size) == truth
    packed = np.packbits(allowed, axis=1)
    _, heads, number = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    count = allowed[heads].sum(axis=1)
    stored = decisions.builder.add_tuples([values[allowed[heads].nonzero()[1]] for values in tuples])
    return TableSlices(variables, stored + starts(count)[number] * len(scope), count[number])


def table_scope(test: s.Compare) -> list[s.Decision]:
    nodes = [node for node in test.walk() if node.dynamic]
    scope = list(dict.fromkeys(node for node in nodes if isinstance(node, s.Decision)))
    loops = any(isinstance(node, s.Generator) and node.clauses for node in nodes)
    indirect = any(index.dynamic for decision in scope for index in decision.indices)
    return scope if len(scope) <= 2 and not loops and not indirect and any(map(_is_nonlinear, nodes)) else []


def _is_nonlinear(node: s.Node) -> bool:
    if isinstance(node, s.Arithmetic):
        return node.operator in ("//", "%") or (
            node.operator == "*" and node.left.dynamic and node.right.dynamic
        )
    if isinstance(node, s.Aggregate):
        return node.function in ("min", "max")
    return isinstance(node, s.Absolute | s.Lookup)
