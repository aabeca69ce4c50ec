"""A mixture laid out for voting."""

from typing import get_args

import numpy as np

from mtac_pipeline.engine.state import Domains
from mtac_pipeline.jit.records import blank
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.choosing.mixture import METRIC_COUNT, Mixture, Preference
from mtac_pipeline.search.choosing.records import Advice, Ballot, Graph, Panel
from mtac_pipeline.support.arrays import filled, zeros

NO_ADVICE = blank(Advice)


def new_advice(domains: Domains, graph: Graph, scores: Scores, mixture: Mixture) -> Advice:
    """With no trace."""
    panel = _panel(mixture, scores, domains.decisions_end - 1)
    stride = max(domains.decisions_end, int(np.where(domains.wide, 2, domains.size).max()))
    row, whole = np.zeros(stride), zeros(stride)
    scored, strengths = np.zeros((METRIC_COUNT + 1) * stride), np.zeros(panel.count * stride)
    ballot = Ballot(whole, whole, scored, strengths, row, row.copy(), whole, row.copy(), stride)
    still_open, by_variable = filled(1, domains.decisions_end - 1), zeros(domains.count)
    return Advice(graph, panel, ballot, NO_ADVICE.trace, still_open, by_variable, by_variable)


def _panel(mixture: Mixture, scores: Scores, decisions: int) -> Panel:
    rules = {
        column.rule: at for columns in (scores.variables, scores.values) for at, column in enumerate(columns)
    }
    # A rule that could not be ground on this instance has no column, and no vote.
    members = [member for member in mixture.in_order if member.advisor or member.name in rules]
    rows = [
        (member.advisor.metric, 0, member.advisor.sign, member.tier)
        if member.advisor
        else (0, rules[member.name], 1, member.tier)
        for member in members
    ]
    metric, rule, sign, tier = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
    return Panel(
        metric,
        rule,
        sign,
        tier,
        np.array([member.weights for member in members], dtype=np.float64).T.flatten(),
        np.ceil(np.array(mixture.stages) * decisions).astype(np.int64),
        len(mixture.stages) + 1,
        sum(not member.orders_values for member in members),
        len(members),
        get_args(Preference).index(mixture.preference),
        mixture.p,
    )
