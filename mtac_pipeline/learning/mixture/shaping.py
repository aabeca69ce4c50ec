"""From a weight profile to mixtures worth testing: in tiers, and pruned by what each advisor costs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mtac_pipeline.learning.mixture.phase import Pool
from mtac_pipeline.learning.mixture.settings import MixtureSettings
from mtac_pipeline.search.choosing.mixture import Member
from mtac_pipeline.trials.ledger import Ledger

_TIMED_NODES = 1500
_TIMED_INSTANCES = 2
_LEAST_COST = 0.25
"""Of a bare node's. Differences below this are as likely to be noise."""


def by_kind(members: Sequence[Member]) -> list[list[Member]]:
    """Those that order variables, and those that order values."""
    return [[member for member in members if member.orders_values == kind] for kind in (False, True)]


def in_tiers(members: Sequence[Member], settings: MixtureSettings) -> list[Member]:
    """`members` are heaviest first. One far ahead is promoted to decide alone; the rest split into equal subsets."""
    tiered: list[Member] = []
    for group in by_kind(members):
        totals = [sum(member.weights) for member in group]
        if settings.promote and len(group) > 1 and totals[0] >= settings.promote * totals[1]:
            tiered.append(group.pop(0))
        first = int(bool(tiered) and bool(group) and tiered[-1].orders_values == group[0].orders_values)
        size = math.ceil(len(group) / settings.priorities)
        tiered += [replace(member, tier=first + rank // size) for rank, member in enumerate(group)]
    return tiered


def measure_costs(
    ledger: Ledger, instances: Sequence[int], pool: Pool, names: Sequence[str]
) -> dict[str, float]:
    """What each advisor adds to a node, in units of a bare node. It gets no say, so all search the same tree."""
    stages = len(pool.settings.stages) + 1
    leader = Member("min_domain", (1.0,) * stages)

    def cost(*added: str) -> float:
        configuration = pool.configuration([leader, *(Member(name, (0.0,) * stages) for name in added)])
        trials = [
            ledger.trial(configuration, index, ledger.terms.seconds) for index in instances[:_TIMED_INSTANCES]
        ]
        return sum(trial.cost for trial in trials) / max(1, sum(trial.nodes for trial in trials))

    usual = ledger.terms
    ledger.terms = replace(usual, nodes=_TIMED_NODES)
    try:
        bare = max(cost(), 1e-12)
        costs = zip(names, ledger.map(cost, names), strict=True)
        return {name: max(_LEAST_COST, added / bare - 1) for name, added in costs}
    finally:
        ledger.terms = usual


def prunings(members: Sequence[Member], costs: Mapping[str, float]) -> Iterator[list[Member]]:
    """Short mixtures: the advisors with most weight for their cost, and the heaviest whatever they cost."""

    def worth(member: Member) -> float:
        return -sum(member.weights) / math.sqrt(costs[member.name])

    for_variables, for_values = by_kind(members)
    thrifty, thrifty_value = sorted(for_variables, key=worth), sorted(for_values, key=worth)[:1]
    for kept in (thrifty[:1], thrifty[:2], thrifty[:4], for_variables[:2]):
        for value in (thrifty_value, for_values[:1]):
            yield sorted([*kept, *value], key=lambda member: -sum(member.weights))
