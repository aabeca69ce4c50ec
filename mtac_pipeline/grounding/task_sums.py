"""`no_overlap` and `cumulative` as clauses and sums. Their size is at most a multiple of the pairs of tasks."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.grounding.algebra import Spend
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.choices import presence_of
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.task_rows import TaskRows
from mtac_pipeline.support.arrays import (
    Ints,
    Mask,
    filled,
    fold,
    join,
    owners,
    pairs_within,
    ranks,
    spans,
    starts,
    tally,
    zeros,
)
from mtac_pipeline.support.index import KeyIndex, distinct_rows

TIMES_PER_TASK = 10
"""With more times than this for each task, a sum at every time gives way to one where each task starts."""


@dataclass(frozen=True)
class _Limits:
    """Each form is at most zero if its guards hold. That is part of what its `owner`, a row of tasks, requires."""

    owner: Ints
    forms: Linear
    guards: list[Ints]


@dataclass(frozen=True)
class _Moments:
    """Each is a variable plus an offset, and belongs to a row of tasks."""

    owner: Ints
    variable: Ints
    offset: Ints

    def take(self, at: Ints | Mask) -> "_Moments":
        return _Moments(self.owner[at], self.variable[at], self.offset[at])

    def then(self, other: "_Moments") -> "_Moments":
        pairs = (self.owner, other.owner), (self.variable, other.variable), (self.offset, other.offset)
        return _Moments(*map(join, pairs))

    def bounds(self, builder: Builder) -> tuple[Ints, Ints]:
        return builder.low[self.variable] + self.offset, builder.high[self.variable] + self.offset


def require_by_sums(builder: Builder, tasks: TaskRows, spend: Spend) -> None:
    """No capacity can be below zero."""
    for limits in _limits(builder, tasks, spend):
        builder.add_comparison(limits.forms, "<=", Linear.of_number(0, limits.forms.size), limits.guards)


def never_overloaded(builder: Builder, tasks: TaskRows, spend: Spend) -> Ints:
    """A literal for each row."""
    owner, broken = [np.arange(tasks.size)], [builder.compare(tasks.capacity, "<")]
    for limits in _limits(builder, tasks.that_matter(builder), spend):
        is_over = builder.compare(limits.forms, ">")
        owner.append(limits.owner)
        broken.append(builder.conjunction([is_over, *limits.guards], len(is_over)))
    return terms.negate(builder.any_of(join(owner), join(broken), tasks.size))


def _limits(builder: Builder, tasks: TaskRows, spend: Spend) -> list[_Limits]:
    by_pairs = tasks.rows_that_move(builder)[tasks.owner] & tasks.is_machine
    ways = (_pairs, by_pairs), (_loads, ~by_pairs)
    return [way(builder, tasks.keeping(kept), spend) for way, kept in ways if kept.any()]


def _pairs(builder: Builder, tasks: TaskRows, spend: Spend) -> _Limits:
    """Of two that run, if the first does not end before the second begins, the second ends before the first does."""
    count, end = tally(tasks.owner, tasks.size), builder.simplify(tasks.begin + tasks.length)
    spend((count * (count - 1.0)).sum() / 2)
    earliest, latest = builder.bounds(tasks.begin)[0], builder.bounds(end)[1]
    one, other = pairs_within(count)
    may_meet = (earliest[one] < latest[other]) & (earliest[other] < latest[one])
    one, other = one[may_meet], other[may_meet]
    runs = presence_of(builder, [*tasks.conditions, builder.compare(tasks.length, ">")], len(tasks.owner))
    is_late = builder.compare(end.take(one) - tasks.begin.take(other), ">")
    guards = [column for column in (runs[one], runs[other]) if (column != terms.TRUE).any()]
    return _Limits(tasks.owner[one], end.take(other) - tasks.begin.take(one), [*guards, is_late])


def _loads(builder: Builder, tasks: TaskRows, spend: Spend) -> _Limits:
    """A load rises only where a task begins, or where one with a demand below zero ends."""
    begin, end = (
        _Moments(tasks.owner, *builder.variable_plus_offset(forms))
        for forms in (tasks.begin, tasks.begin + tasks.length)
    )
    least, most = builder.bounds(tasks.demand)
    times, moving = _by_clock(builder, tasks, begin.take(most > 0).then(end.take(least < 0)), spend)
    (earliest, latest), (soonest_end, last_end) = begin.bounds(builder), end.bounds(builder)
    is_rigid = ~tasks.rows_with((earliest < latest) | (soonest_end < last_end) | (least < 0))
    # Among tasks at known times, those that run at one time all run at the next, unless one ends between the two.
    is_last = tally(_count_before(times, tasks.owner, last_end), len(times.owner) + 1)[1:] > 0
    times = times.take(is_last | ~is_rigid[times.owner])
    first = _count_before(times, tasks.owner, earliest)
    covered = np.maximum(_count_before(times, tasks.owner, last_end) - first, 0)
    count = tally(moving.owner, tasks.size)
    spend(covered.sum() + count[tasks.owner].sum())
    task = join([owners(covered), owners(count[tasks.owner])])
    at = join(
        [spans(first, covered), len(times.owner) + spans(starts(count)[tasks.owner], count[tasks.owner])]
    )
    moments = times.then(moving)
    has_begun, has_ended = (_is_by(builder, one.take(task), moments.take(at)) for one in (begin, end))
    conditions = [*(column[task] for column in tasks.conditions), has_begun, terms.negate(has_ended)]
    runs = presence_of(builder, conditions, len(task))
    loads = builder.choose(runs, tasks.demand.take(task), Linear.of_number(0, len(task)))
    return _Limits(
        moments.owner, loads.total(at, len(moments.owner)) - tasks.capacity.take(moments.owner), []
    )


def _by_clock(builder: Builder, tasks: TaskRows, rises: _Moments, spend: Spend) -> tuple[_Moments, _Moments]:
    """The known times at which to test, and the moments that move, each in order. A short horizon is tested throughout."""
    low, high = rises.bounds(builder)
    first = fold(np.minimum, rises.owner, low, filled(tasks.size, INFINITY))
    last = fold(np.maximum, rises.owner, high, filled(tasks.size, -INFINITY))
    moves = tally(rises.owner[low < high], tasks.size) > 0
    is_short = moves & (last < first + TIMES_PER_TASK * tally(tasks.owner, tasks.size))
    count = zeros(tasks.size)
    count[is_short] = last[is_short] - first[is_short] + 1
    spend(count.sum())
    is_known, is_moving = (~is_short[rises.owner] & test for test in (low == high, low < high))
    owner, time = distinct_rows(
        [join([owners(count), rises.owner[is_known]]), join([spans(first * is_short, count), low[is_known]])]
    )
    moving = rises.take(is_moving)
    return _Moments(owner, zeros(len(owner)), time), _Moments(
        *distinct_rows([moving.owner, moving.variable, moving.offset])
    )


def _count_before(times: _Moments, owner: Ints, time: Ints) -> Ints:
    """How many of the known times are in an earlier row than each owner, or in its own and before its time."""
    distinct, rank = ranks(join([times.offset, time]))
    keys = join([times.owner, owner]) * len(distinct) + rank
    return keys[: len(times.owner)].searchsorted(keys[len(times.owner) :])


def _is_by(builder: Builder, one: _Moments, other: _Moments) -> Ints:
    """A literal for each moment being no later than the other. Tests that are alike share it."""
    lead = one.offset - other.offset
    heads, number = KeyIndex([one.variable, other.variable, lead], len(lead)).distinct()
    forms = Linear.of_variables(one.variable[heads], lead[heads]) - Linear.of_variables(other.variable[heads])
    kept = terms.variable(forms.term) != terms.ZERO
    forms = Linear(forms.constant, forms.row[kept], forms.coefficient[kept], forms.term[kept])
    return builder.compare(forms, "<=")[number]
