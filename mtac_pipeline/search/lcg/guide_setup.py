"""A run's rules and mixture, laid out for its guide."""

import itertools
from dataclasses import replace

import numpy as np

from mtac_pipeline.csp.model import Csp
from mtac_pipeline.engine.domains import new_domains
from mtac_pipeline.engine.ring import new_ring
from mtac_pipeline.engine.state import Ring, Weights
from mtac_pipeline.engine.weights import NO_WEIGHTS, new_weights
from mtac_pipeline.jit.records import blank
from mtac_pipeline.rules.scores import Column, Scores
from mtac_pipeline.search.choosing.graph import graph_of
from mtac_pipeline.search.choosing.mixture import DYNAMIC, WEIGHTED, Member, Mixture
from mtac_pipeline.search.choosing.panel import NO_ADVICE, new_advice
from mtac_pipeline.search.choosing.records import ChoosingFlags, Rules
from mtac_pipeline.search.choosing.scoring import new_columns, new_nodes
from mtac_pipeline.search.lcg.guide import Guide
from mtac_pipeline.search.lcg.model import LcgModel
from mtac_pipeline.search.lcg.settings import Lcg
from mtac_pipeline.support.arrays import EMPTY, Ints, Mask, distinct_values, join, lengths_of, owners, zeros

NO_GUIDE = blank(Guide)


def choosing_flags(settings: Lcg) -> ChoosingFlags:
    """What these settings may need, on any instance."""
    has_rules, metrics = bool(settings.rules), settings.mixture.metrics if settings.mixture else 0
    return ChoosingFlags(
        trails=False,
        has_network=has_rules,
        has_gates=has_rules,
        has_weights=bool(metrics & WEIGHTED)
        or any("weighted_degree" in rule.text for rule in settings.rules),
        prunes=False,
        traces=False,
        metrics=metrics,
        variable_rules=any(rule.orders_variables for rule in settings.rules),
        value_rules=any(rule.orders_values for rule in settings.rules),
    )


def sorting_columns(settings: Lcg, scores: Scores) -> list[Column]:
    """The leading static rules, which rank the decisions once and for all."""
    return [] if settings.mixture else list(itertools.takewhile(lambda one: one.is_static, scores.variables))


def new_guide(model: LcgModel, settings: Lcg, scores: Scores) -> Guide:
    scores = replace(scores, variables=scores.variables[len(sorting_columns(settings, scores)) :])
    mixture = settings.mixture or Mixture(
        tuple(Member(one.rule, (1.0,), tier) for tier, one in enumerate([*scores.variables, *scores.values]))
    )
    if not mixture.members:
        return NO_GUIDE
    csp, links, flags = model.csp, model.core.links, choosing_flags(settings)
    count, end = len(csp.low), csp.decisions_end
    is_listed = links.first_boolean[:count] > 0
    domains = new_domains(csp, EMPTY)
    has_holes = (lengths_of(domains.first_word) > 0) & (is_listed | (domains.size <= csp.high - csp.low))
    # Only the metrics that ask which neighbours are open need the auxiliary variables.
    copied = count if flags.metrics & DYNAMIC else end
    subject = np.where(links.owner > 0, links.owner, np.arange(len(links.owner)))
    weights = _weights(csp) if flags.has_weights or flags.metrics else NO_WEIGHTS
    advice = new_advice(
        domains, graph_of(weights, domains) if flags.metrics else NO_ADVICE.graph, scores, mixture
    )
    # The constant is among the decisions, and is counted out when it is first copied.
    advice.open_count = advice.open_count + 1
    return replace(
        NO_GUIDE,
        flags=flags,
        order=Rules(new_columns(scores.variables), new_columns(scores.values), scores.first_slot),
        domains=domains,
        weights=replace(NO_WEIGHTS, degree=weights.degree),
        unscored=new_ring(count),
        stale=_ring_of(scores.network.active > 0),
        nodes=new_nodes(scores.network, count),
        advice=advice,
        is_on=1,
        changed=_ring_of(np.arange(count) < copied),
        subject=subject * (subject < copied),
        has_holes=has_holes.astype(np.int64),
        orders_values=_with_scored_values(scores, len(subject)),
        last_blamed=zeros(count),
    )


def _weights(csp: Csp) -> Weights:
    count, first, keys = len(csp.low), 0, []
    for block in csp.blocks.values():
        keys += [(first + row) * count + variable for row, variable in block.scopes(csp)]
        first += len(block)
    constraint, variable = np.divmod(distinct_values(join(keys)), count)
    return new_weights(constraint[variable > 0], variable[variable > 0], first, count)


def _ring_of(is_waiting: Mask) -> Ring:
    ring, items = new_ring(len(is_waiting)), is_waiting.nonzero()[0]
    ring.items[: len(items)], ring.waiting[items], ring.tail = items, 1, len(items)
    return ring


def _with_scored_values(scores: Scores, size: int) -> Ints:
    found, variable = zeros(size), owners(lengths_of(scores.first_slot))
    for column in scores.values:
        found[variable[column.constant > -np.inf]] = 1
    return found
