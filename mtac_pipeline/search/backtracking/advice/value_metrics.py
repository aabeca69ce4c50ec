"""The six metrics on values. All but one assign the value, let the constraints react once, and take it back."""

import math

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.state import MAC
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.propagation.fixpoint import drop_pending, react_once
from mtac_pipeline.search.backtracking.advice.graph import allowed_pairs, original_conflicts
from mtac_pipeline.search.backtracking.levels import open_level, return_to, take
from mtac_pipeline.search.backtracking.state import State
from mtac_pipeline.search.choosing.mixture import (
    DOMAIN_SCORE,
    PRODUCT_DOMAIN,
    SECONDARY_PAIRS,
    SECONDARY_VALUES,
    SMALL_DOMAIN,
    STATIC_CONFLICTS,
)
from mtac_pipeline.search.choosing.preferences import put

_LOOKING_AHEAD = SMALL_DOMAIN | PRODUCT_DOMAIN | DOMAIN_SCORE | SECONDARY_PAIRS | SECONDARY_VALUES
_SECONDARY = SECONDARY_PAIRS | SECONDARY_VALUES
_WIPED_OUT = -1.0
"""Below every score of a value that survives."""


@kernel
def measure_values(state: State, wanted: int, count: int, variable: int) -> None:
    flags, ballot, graph = state.flags, state.advice.ballot, state.advice.graph
    for position in range(count):
        value = ballot.choice[position]
        if flags.metrics & STATIC_CONFLICTS and wanted & STATIC_CONFLICTS:
            conflicts = 0
            state.search.work += graph.first[variable + 1] - graph.first[variable]
            for edge in range(graph.first[variable], graph.first[variable + 1]):
                if not state.domains.assigned[graph.neighbour[edge]]:
                    conflicts += original_conflicts(state, variable, value, edge)
            put(ballot, STATIC_CONFLICTS, position, float(conflicts))
        if flags.metrics & _LOOKING_AHEAD and wanted & _LOOKING_AHEAD:
            open_level(state)
            take(state, variable, terms.EQUAL, value)
            alive = react_once(state, variable)
            _measure_neighbours(state, position, variable, alive)
            if flags.metrics & _SECONDARY and wanted & _SECONDARY:
                _measure_beyond(state, wanted, position, variable, alive)
            drop_pending(state)
            return_to(state, state.search.depth - 1)


@kernel
def _measure_neighbours(state: State, position: int, variable: int, alive: bool) -> None:
    """Products are kept as logarithms, since they can be of any size."""
    graph, ballot = state.advice.graph, state.advice.ballot
    smallest, largest, at_largest, product, logarithm = 0, 1, 0, 1.0, 0.0
    for edge in range(graph.first[variable], graph.first[variable + 1]):
        if not state.domains.assigned[graph.neighbour[edge]]:
            size = state.domains.size[graph.neighbour[edge]]
            smallest = min(smallest, size) if smallest else size
            largest, at_largest = max(largest, size), 1 if size > largest else at_largest + (size == largest)
            product *= size
            if product > 1e200:
                product, logarithm = 1.0, logarithm + math.log(product)
    put(ballot, SMALL_DOMAIN, position, float(smallest) if alive else _WIPED_OUT)
    put(ballot, PRODUCT_DOMAIN, position, logarithm + math.log(product) if alive else _WIPED_OUT)
    put(ballot, DOMAIN_SCORE, position, at_largest * math.log(largest) if alive else _WIPED_OUT)


@kernel
def _measure_beyond(state: State, wanted: int, position: int, variable: int, alive: bool) -> None:
    advice, graph, domains = state.advice, state.advice.graph, state.domains
    first, end = graph.first[variable], graph.first[variable + 1]
    advice.stamp += 2
    for edge in range(first, end):
        advice.near[graph.neighbour[edge]] = advice.stamp
    if state.flags.metrics & SECONDARY_PAIRS and wanted & SECONDARY_PAIRS:
        put(advice.ballot, SECONDARY_PAIRS, position, _beyond(state, variable, True) if alive else _WIPED_OUT)
    if state.flags.metrics & SECONDARY_VALUES and wanted & SECONDARY_VALUES:
        for edge in range(first, end):
            other = graph.neighbour[edge]
            narrowed = state.flags.propagation != MAC or state.changed.waiting[other]
            if alive and narrowed and not domains.assigned[other]:
                alive = react_once(state, other)
        put(
            advice.ballot,
            SECONDARY_VALUES,
            position,
            _beyond(state, variable, False) if alive else _WIPED_OUT,
        )


@kernel
def _beyond(state: State, variable: int, pairs: bool) -> float:
    """Over the neighbours' other neighbours: the pairs allowed with the neighbours, or else their values."""
    advice, graph, domains, total = state.advice, state.advice.graph, state.domains, 0.0
    for edge in range(graph.first[variable], graph.first[variable + 1]):
        neighbour = graph.neighbour[edge]
        if pairs and domains.assigned[neighbour]:
            continue
        state.search.work += graph.first[neighbour + 1] - graph.first[neighbour]
        for onward in range(graph.first[neighbour], graph.first[neighbour + 1]):
            other = graph.neighbour[onward]
            if advice.near[other] < advice.stamp and not domains.assigned[other]:
                total += allowed_pairs(state, neighbour, onward) if pairs else domains.size[other]
                if not pairs:
                    advice.near[other] = advice.stamp + 1
    return total
