"""The vote of one tier of advisors."""

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.bits import lowest_bit
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.choosing.mixture import METRIC_COUNT
from mtac_pipeline.search.choosing.preferences import express
from mtac_pipeline.search.choosing.records import COMMENTED, Chooser
from mtac_pipeline.search.choosing.scoring import rule_score


@kernel
def _score_by_rule(state: Chooser, rule: int, count: int, variable: int) -> None:
    ballot, order = state.advice.ballot, state.order
    columns = order.variables if variable == NONE else order.values
    base = 0 if variable == NONE else order.first_slot[variable] - state.domains.origin[variable]
    for position in range(count):
        ballot.score[METRIC_COUNT * ballot.stride + position] = rule_score(
            state, columns, rule, base + ballot.choice[position]
        )


@kernel
def tally(state: Chooser, first: int, end: int, count: int, variable: int) -> int:
    """List the positions with the most weighted strength, and return how many there are."""
    panel, ballot, stage = state.advice.panel, state.advice.ballot, 0
    assigned = state.domains.decisions_end - 1 - state.advice.open_count[0]
    while stage + 1 < panel.stages and assigned >= panel.stage_start[stage]:
        stage += 1
    state.search.work += 2 * count * (end - first)
    for position in range(count):
        ballot.total[position] = 0.0
    for advisor in range(first, end):
        weight, row = panel.weight[stage * panel.count + advisor], METRIC_COUNT * ballot.stride
        if panel.metric[advisor]:
            row = lowest_bit(panel.metric[advisor]) * ballot.stride
        elif state.flags.variable_rules or state.flags.value_rules:
            _score_by_rule(state, panel.rule[advisor], count, variable)
        if end - first == 1 and not state.flags.traces:
            # Alone, an advisor's best score wins whatever its strengths.
            for position in range(count if weight else 0):
                ballot.total[position] = panel.sign[advisor] * ballot.score[row + position]
        elif express(panel, ballot, advisor, row, count):
            for position in range(count):
                ballot.total[position] += weight * ballot.strength[advisor * ballot.stride + position]
            if state.flags.traces:
                state.advice.trace.verdict[state.advice.trace.top * panel.count + advisor] = COMMENTED
    best, ties = ballot.total[0], 0
    for position in range(count):
        if ballot.total[position] >= best:
            ties = ties if ballot.total[position] == best else 0
            best, ballot.tied[ties], ties = ballot.total[position], position, ties + 1
    return ties
