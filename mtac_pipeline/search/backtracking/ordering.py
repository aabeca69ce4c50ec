"""Chooses the next variable and value: by each rule in turn, and last by the seed."""

from typing import Any

import numpy as np

from mtac_pipeline.engine.domains import mark_assigned, next_value
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.engine.trail import store
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.backtracking.levels import open_level, return_to
from mtac_pipeline.search.backtracking.state import Order, State
from mtac_pipeline.search.choosing.records import Columns
from mtac_pipeline.search.choosing.scoring import new_columns, rule_score, update_scores
from mtac_pipeline.support.arrays import filled, run_heads, zeros


def new_order(scores: Scores, decisions_end: int, presorts: bool, by_vote: bool) -> Order:
    static = 0
    while not by_vote and static < len(scores.variables) and scores.variables[static].is_static:
        static += 1
    count = decisions_end - 1
    ranking, ties_end = np.arange(1, decisions_end), filled(count, count)
    if static and count:
        keys = [-column.constant[1:] for column in scores.variables[:static]]
        order = np.lexsort(keys[::-1])
        heads = run_heads(*(key[order] for key in keys))
        ranking, ties_end = order + 1, np.append(heads.nonzero()[0], count)[heads.cumsum()]
    variables, values = new_columns(scores.variables[static:]), new_columns(scores.values)
    return Order(variables, values, scores.first_slot, ranking, ties_end, zeros(1), zeros(count * presorts))


@kernel
def draw(state: State, below: int) -> int:
    """A random number, from the high bits of a 32-bit linear congruential generator."""
    state.search.random = (state.search.random * 1664525 + 1013904223) & 0xFFFFFFFF
    return (state.search.random * below) >> 32


@kernel
def shuffle_ties(state: State) -> None:
    order, search = state.order, state.search
    state.search.work += state.domains.decisions_end
    for position in range(state.domains.decisions_end - 1):
        partner = position + draw(state, order.ties_end[position] - position)
        order.ranking[position], order.ranking[partner] = order.ranking[partner], order.ranking[position]
    store(state.trail, order.cursor, 0, 0)
    search.presorted = 0


@kernel
def _wins_tie(state: State, columns: Columns, rules: int, challenger: int, holder: int) -> bool:
    """Whether the rules after the first prefer the challenger."""
    for rule in range(1, rules):
        one, other = rule_score(state, columns, rule, challenger), rule_score(state, columns, rule, holder)
        if one != other:
            return one > other
    return False


@kernel
def presort(state: State) -> None:
    """Put the next variable into the sequence, by pretending that those before it are assigned."""
    search = state.search
    update_scores(state)
    if search.presorted == 0:
        open_level(state)
    variable = _best_variable(state)
    state.order.sequence[search.presorted] = variable
    mark_assigned(state, variable)
    search.presorted += 1
    if search.presorted == state.domains.decisions_end - 1:
        return_to(state, 0)


@kernel
def choose_variable(state: State) -> int:
    """An unassigned decision, or NONE."""
    if not state.flags.presorts:
        return _best_variable(state)
    cursor = _first_open(state, state.order.sequence)
    return NONE if cursor == NONE else state.order.sequence[cursor]


@kernel
def _first_open(state: State, variables: Any) -> int:
    cursor, count = state.order.cursor[0], state.domains.decisions_end - 1
    while cursor < count and state.domains.assigned[variables[cursor]]:
        cursor += 1
    store(state.trail, state.order.cursor, 0, cursor)
    return cursor if cursor < count else NONE


@kernel
def _best_variable(state: State) -> int:
    order, assigned, rules = state.order, state.domains.assigned, state.flags.variable_rules
    cursor = _first_open(state, order.ranking)
    if cursor == NONE:
        return NONE
    best = order.ranking[cursor]
    if state.flags.variable_rules:
        best_score = rule_score(state, order.variables, 0, best)
        state.search.work += order.ties_end[cursor] - cursor
        for position in range(cursor + 1, order.ties_end[cursor]):
            variable = order.ranking[position]
            if assigned[variable]:
                continue
            score = rule_score(state, order.variables, 0, variable)
            if score > best_score or (
                score == best_score and _wins_tie(state, order.variables, rules, variable, best)
            ):
                best, best_score = variable, score
    return best


@kernel
def choose_value(state: State, variable: int) -> int:
    """The best value of a narrow decision. Ties go to the smallest."""
    domains, order, rules = state.domains, state.order, state.flags.value_rules
    best = domains.low[variable]
    if state.flags.value_rules:
        base = order.first_slot[variable] - domains.origin[variable]
        best_score = rule_score(state, order.values, 0, base + best)
        state.search.work += 2 * domains.size[variable]
        value = next_value(domains, variable, best + 1)
        while value <= domains.high[variable]:
            score = rule_score(state, order.values, 0, base + value)
            if score > best_score or (
                score == best_score and _wins_tie(state, order.values, rules, base + value, base + best)
            ):
                best, best_score = value, score
            value = next_value(domains, variable, value + 1)
    return best


@kernel
def prefers_upper_half(state: State, variable: int) -> bool:
    """For a wide decision, the value rules compare just the two ends of its declared domain."""
    order, rules = state.order, state.flags.value_rules
    if not state.flags.value_rules or variable >= state.domains.decisions_end:
        return False
    slot = order.first_slot[variable]
    lower, upper = rule_score(state, order.values, 0, slot), rule_score(state, order.values, 0, slot + 1)
    return upper > lower or (upper == lower and _wins_tie(state, order.values, rules, slot + 1, slot))
