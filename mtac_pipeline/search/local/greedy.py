"""The first assignment of a run: the given start where it fits, and otherwise what the rules and the costs prefer."""

import heapq

import numpy as np

from mtac_pipeline.csp.model import WIDEST_LISTED
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.rules.scores import Scores, static_ranks
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.records import UNLISTED
from mtac_pipeline.search.local.stops import first_routes
from mtac_pipeline.search.local.structure.groups import Group
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.weaving import weave
from mtac_pipeline.support.arrays import (
    EMPTY,
    Ints,
    Mask,
    filled,
    group,
    lengths_of,
    owners,
    run_heads,
    spans,
    zeros,
)
from mtac_pipeline.support.deadline import in_time

_MOST_DEALT = 10**6
"""Pairs of a decision and a value, in a group whose values are dealt out by the rules."""


class Ranks:
    """What the rules prefer. Lower is better."""

    def __init__(self, model: LocalModel, scores: Scores | None) -> None:
        self._low, self._high = model.csp.low, model.csp.high
        self.variables = static_ranks(scores.variables) if scores else EMPTY
        self._values = static_ranks(scores.values) if scores else EMPTY
        self._first_slot = scores.first_slot if scores else EMPTY
        self.orders_values = len(self._values) > 0

    def of_values(self, variables: Ints, values: Ints) -> Ints:
        """The values of a wide domain all tie."""
        is_narrow = (self._high - self._low)[variables] < WIDEST_LISTED
        return self._values[self._first_slot[variables] + (values - self._low[variables]) * is_narrow]

    def in_order(self, variables: Ints) -> Ints:
        return (
            variables[self.variables[variables].argsort(kind="stable")] if len(self.variables) else variables
        )

    def can_deal(self, found: Group) -> bool:
        size = len(found.variables)
        return sum(found.counts.values()) == size and size * len(found.counts) <= _MOST_DEALT

    def dealt(self, found: Group, random: np.random.RandomState) -> Ints:
        """Each decision in turn takes the best of the values that are left."""
        values, left = np.array(list(found.counts.items()), dtype=np.int64)[
            random.permutation(len(found.counts))
        ].T
        taken = zeros(len(found.variables))
        for variable in self.in_order(found.variables).tolist():
            at = np.where(left > 0, self.of_values(filled(len(values), variable), values), np.inf).argmin()
            taken[found.variables.searchsorted(variable)], left[at] = values[at], left[at] - 1
        return taken


def sweep_order(model: LocalModel, ranks: Ranks) -> Ints:
    """If rules order the decisions: those that then take their best value in turn, the last first."""
    movable = model.choices.movable
    loose = movable[model.choices.group[movable] == NONE]
    return ranks.in_order(loose)[::-1].copy() if len(ranks.variables) else EMPTY


def first_values(model: LocalModel, random: np.random.RandomState, start: Ints | None, ranks: Ranks) -> Ints:
    """Each decision keeps its value in `start` if it can. If not, it takes one that the rules prefer, or one of its cheapest."""
    choices, nodes, timing = model.choices, model.nodes, model.structure.timing
    at = (random.random_sample(len(choices.size)) * choices.size).astype(np.int64).clip(0, choices.size - 1)
    values, is_listed = choices.origin + choices.step * at, choices.step == 0
    values[is_listed] = choices.listed[(choices.origin + at)[is_listed]]
    priced = (nodes.cell_base[: len(values)] != UNLISTED).nonzero()[0]
    if nodes.cell_cost.any() or ranks.orders_values:
        values[priced] = _cheapest(model, priced, ranks, random)
    if start is None:
        weave(model, values, random)
    else:
        values = np.where(_is_possible(model, start), start, values)
    for found in in_time(model.structure.groups):
        if isinstance(timing, Routes) and found is timing.group:
            values[found.variables] = first_routes(model.stops, timing, values[found.variables])
        elif start is None and ranks.orders_values and ranks.can_deal(found):
            values[found.variables] = ranks.dealt(found, random)
        else:
            values[found.variables] = _meeting_counts(model, found, values[found.variables], random)
    return values


def _cheapest(model: LocalModel, variables: Ints, ranks: Ranks, random: np.random.RandomState) -> Ints:
    nodes = model.nodes
    size = (nodes.high - nodes.low + 1)[variables]
    owner, values = owners(size), spans(nodes.low[variables], size)
    cells = nodes.cell_base[variables][owner] + values
    costs = np.where(
        model.choices.cell_allowed[cells] > 0,
        nodes.cell_cost[cells] + random.random_sample(len(cells)),
        np.inf,
    )
    if ranks.orders_values:
        rank = np.where(np.isfinite(costs), ranks.of_values(variables[owner], values), np.inf)
        costs[rank > np.minimum.reduceat(rank, run_heads(owner).nonzero()[0])[owner]] = np.inf
    least = (costs == np.minimum.reduceat(costs, run_heads(owner).nonzero()[0])[owner]).nonzero()[0]
    return values[least[run_heads(owner[least])]]


def _is_possible(model: LocalModel, values: Ints) -> Mask:
    nodes, end = model.nodes, len(values)
    found = (nodes.low[:end] <= values) & (values <= nodes.high[:end])
    for family in model.csp.families:
        own, domain = slice(family.first, family.first + family.count), family.domain
        is_range = isinstance(domain, range)
        found[own] &= (
            (values[own] - domain[0]) % getattr(domain, "step", 1) == 0
            if is_range
            else np.isin(values[own], domain)
        )
    listed = (found & (nodes.cell_base[:end] != UNLISTED)).nonzero()[0]
    found[listed] = model.choices.cell_allowed[nodes.cell_base[listed] + values[listed]] > 0
    return found


def _meeting_counts(model: LocalModel, found: Group, given: Ints, random: np.random.RandomState) -> Ints:
    """As many as can keep their values. Those that their own rules leave least choice come first."""
    choices, values, left = model.choices, given.tolist(), dict(found.counts)
    spare, displaced = len(values) - sum(left.values()), []
    shuffled = random.permutation(len(values))
    for at in shuffled[choices.size[found.variables[shuffled]].argsort(kind="stable")].tolist():
        if left.get(values[at], 0) > 0:
            left[values[at]] -= 1
        elif values[at] not in left and spare:
            spare -= 1
        else:
            displaced.append(at)
    missing = [value for value, count in left.items() for _ in range(count)]
    domain = model.csp.families[choices.family[found.variables[0]]].domain
    others = [int(value) for value in domain if value not in left] if spare else []
    for at, value in zip(displaced, missing + [None] * spare, strict=True):
        values[at] = (
            value if value is not None else others[random.randint(len(others))] if others else values[at]
        )
    return np.array(values, dtype=np.int64)


def first_list(model: LocalModel, start: Ints | None, ranks: Ranks) -> Ints:
    """By the times in `start` or else by the rules, as far as the precedences allow. The tasks' own numbers keep those."""
    times, order = model.times, ranks.variables
    if start is None:
        return _by_priority(model, order[times.node].tolist()) if len(order) else np.arange(times.count)
    keys, sources = [*start[times.node].tolist(), -(2**62)], times.arcs.source.tolist()
    for task, source in zip(owners(lengths_of(times.arcs.first)).tolist(), sources, strict=True):
        keys[task] = max(keys[task], keys[source])
    return np.array(keys[:-1]).argsort(kind="stable")


def _by_priority(model: LocalModel, ranks: list[int]) -> Ints:
    """Of the tasks whose predecessors are listed, the best comes next."""
    times, order = model.times, []
    is_between = times.arcs.source < times.count
    targets = owners(lengths_of(times.arcs.first))[is_between]
    by_source, first = group(times.arcs.source[is_between], times.count)
    following, waiting = targets[by_source].tolist(), np.bincount(targets, minlength=times.count).tolist()
    ready = sorted((ranks[task], task) for task in range(times.count) if not waiting[task])
    while ready:
        order.append(task := heapq.heappop(ready)[1])
        for later in following[first[task] : first[task + 1]]:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(ready, (ranks[later], later))
    return np.array(order, dtype=np.int64)
