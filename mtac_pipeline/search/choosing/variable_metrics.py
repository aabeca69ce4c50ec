"""The metrics on variables that need only domains and the graph. Each is computed only if an advisor of it is consulted."""

from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.choosing.mixture import (
    BACKWARD_DEGREE,
    DEGREE,
    DOMAIN,
    DOMAIN_OVER_DEGREE,
    DOMAIN_OVER_DYNAMIC_DEGREE,
    DOMAIN_OVER_WEIGHTED_DEGREE,
    DYNAMIC,
    DYNAMIC_CONNECTED,
    DYNAMIC_DEGREE,
    DYNAMIC_LESS_CONNECTED,
    STATIC_CONNECTED,
    STATIC_LESS_CONNECTED,
    WEIGHTED,
    WEIGHTED_DEGREE,
)
from mtac_pipeline.search.choosing.preferences import put
from mtac_pipeline.search.choosing.records import Chooser

_STATIC_EDGES = STATIC_CONNECTED | STATIC_LESS_CONNECTED
_DYNAMIC_EDGES = DYNAMIC_CONNECTED | DYNAMIC_LESS_CONNECTED
_SIZES = DEGREE | DOMAIN | DOMAIN_OVER_DEGREE
_NO_DEGREE = 0.5
"""Stands in for a degree of zero in a ratio."""


@kernel
def measure_variables(state: Chooser, wanted: int, count: int) -> None:
    advice, flags, graph = state.advice, state.flags, state.advice.graph
    if flags.metrics & DYNAMIC and wanted & DYNAMIC:
        _count_open_neighbours(state)
    state.search.work += count
    for position in range(count):
        variable = advice.ballot.choice[position]
        size, degree = (
            float(state.domains.size[variable]),
            float(graph.first[variable + 1] - graph.first[variable]),
        )
        if flags.metrics & _SIZES and wanted & _SIZES:
            put(advice.ballot, DOMAIN, position, size)
            put(advice.ballot, DEGREE, position, degree)
            put(advice.ballot, DOMAIN_OVER_DEGREE, position, size / max(degree, _NO_DEGREE))
        if flags.metrics & DYNAMIC and wanted & DYNAMIC:
            still_open = float(advice.degree[variable])
            put(advice.ballot, DYNAMIC_DEGREE, position, still_open)
            put(advice.ballot, BACKWARD_DEGREE, position, degree - still_open)
            put(advice.ballot, DOMAIN_OVER_DYNAMIC_DEGREE, position, size / max(still_open, _NO_DEGREE))
        if flags.metrics & WEIGHTED and wanted & WEIGHTED:
            weighted = float(state.weights.degree[variable])
            put(advice.ballot, WEIGHTED_DEGREE, position, weighted)
            put(advice.ballot, DOMAIN_OVER_WEIGHTED_DEGREE, position, size / max(weighted, _NO_DEGREE))
        if flags.metrics & _STATIC_EDGES and wanted & _STATIC_EDGES:
            _measure_edges(state, position, False)
        if flags.metrics & _DYNAMIC_EDGES and wanted & _DYNAMIC_EDGES:
            _measure_edges(state, position, True)


@kernel
def _count_open_neighbours(state: Chooser) -> None:
    graph, assigned = state.advice.graph, state.domains.assigned
    for variable in range(state.domains.count):
        if not assigned[variable]:
            degree = graph.first[variable + 1] - graph.first[variable]
            state.search.work += degree >> 2
            for edge in range(graph.first[variable], graph.first[variable + 1]):
                degree -= assigned[graph.neighbour[edge]]
            state.advice.degree[variable] = degree


@kernel
def _degree(state: Chooser, variable: int, dynamic: bool) -> int:
    graph = state.advice.graph
    return state.advice.degree[variable] if dynamic else graph.first[variable + 1] - graph.first[variable]


@kernel
def _measure_edges(state: Chooser, position: int, dynamic: bool) -> None:
    """An edge's degree is the sum of its ends'. Of the two ends, the one of higher degree comes first."""
    graph, ballot = state.advice.graph, state.advice.ballot
    variable, most, least = ballot.choice[position], 0, 0
    state.search.work += (graph.first[variable + 1] - graph.first[variable]) >> 1
    for edge in range(graph.first[variable], graph.first[variable + 1]):
        if not (dynamic and state.domains.assigned[graph.neighbour[edge]]):
            theirs = _degree(state, graph.neighbour[edge], dynamic)
            most, least = max(most, theirs), min(least, theirs) if least else theirs
    own = _degree(state, variable, dynamic)
    tie_break = own / state.domains.count
    put(ballot, DYNAMIC_CONNECTED if dynamic else STATIC_CONNECTED, position, own + most + tie_break)
    put(
        ballot,
        DYNAMIC_LESS_CONNECTED if dynamic else STATIC_LESS_CONNECTED,
        position,
        tie_break - own - least,
    )
