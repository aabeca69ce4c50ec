"""Bounds on how many conditions in a row may hold. Each row of the `Items` is one sequence."""

import numpy as np

from mtac_pipeline.csp.terms import FALSE, TRUE, negate
from mtac_pipeline.grounding.aggregates import Items
from mtac_pipeline.grounding.algebra import Spend
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import Ints, filled, join, owners, spans, starts, tally, zeros

RunClauses = tuple[Ints, Ints, Ints]
"""Each clause's row; each literal's clause; and the literals."""


def run_clauses(builder: Builder, items: Items, bound: Linear, is_most: bool, spend: Spend) -> RunClauses:
    """They all hold if the runs keep to their row's bound. That is the greatest length if `is_most`, or else the least."""
    holds, size = builder.compare(items.columns[0], ">"), tally(items.owner, items.size)
    if not bound.is_constant or (items.condition != TRUE).any():
        return _by_counting(builder, items, holds, bound, is_most)
    length = np.clip(bound.constant, 0, size)[items.owner]
    ahead = starts(size)[items.owner + 1] - 1 - np.arange(len(holds))
    if is_most:
        # One fails in each window that is too long for a run.
        first = (ahead >= length).nonzero()[0]
        spend((length[first] + 1).sum())
        return items.owner[first], owners(length[first] + 1), negate(holds)[spans(first, length[first] + 1)]
    # Where one fails and the next holds, so does each that the run must still cover.
    count = np.maximum(np.minimum(length, ahead) - 1, 0)
    spend(3 * count.sum())
    before, later = owners(count), spans(np.arange(len(holds)) + 2, count)
    literals = np.column_stack([holds[before], negate(holds[before + 1]), holds[later]])
    return items.owner[before], owners(filled(len(before), 3)), literals.ravel()


def _by_counting(builder: Builder, items: Items, holds: Ints, bound: Linear, is_most: bool) -> RunClauses:
    """Where decisions set the bound or leave items out, a new variable holds the length of the run up to each item."""
    size, bound = tally(items.owner, items.size), builder.shared(bound)
    extends, breaks = (
        builder.conjunction([one, items.condition], len(holds)) for one in (holds, negate(holds))
    )
    first, run, is_inside = starts(size), Linear.of_number(0, items.size), filled(items.size, FALSE)
    rows, clauses = [zeros(0)], [np.zeros((0, 4), dtype=np.int64)]
    for step in range(int(size.max(initial=0))):
        rows.append((is_left := size > step).nonzero()[0])
        at, count, before = first[rows[-1]] + step, len(rows[-1]), run.where(is_left)
        grown = before + Linear.of_literals(extends[at])
        after = builder.shared(builder.choose(breaks[at], Linear.of_number(0, count), grown))
        if is_most:
            fits = builder.compare(after - bound.where(is_left), "<=")
            clause = [negate(extends[at]), fits, filled(count, FALSE), filled(count, FALSE)]
        else:
            fits = builder.compare(before - bound.where(is_left), ">=")
            clause = [negate(breaks[at]), fits, negate(is_inside[is_left]), builder.compare(before, "<=")]
            is_inside[is_left] = builder.disjunction([is_inside[is_left], breaks[at]], count)
        clauses.append(np.column_stack(clause))
        run = run.replace(is_left, after)
    return join(rows), owners(filled(len(holds), 4)), np.concatenate(clauses).ravel()
