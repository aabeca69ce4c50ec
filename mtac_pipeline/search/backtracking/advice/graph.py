"""The constraint graph, and how many pairs of values an edge of it still allows."""

from mtac_pipeline.engine.domains import is_possible, next_value
from mtac_pipeline.engine.state import Domains, Weights
from mtac_pipeline.jit.bits import bit, count_bits, lowest_bit
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.propagation.dispatch import Constraints
from mtac_pipeline.search.backtracking.state import State
from mtac_pipeline.search.choosing.graph import graph_of, pairs_within
from mtac_pipeline.search.choosing.records import DIFFERENT, TABLE, Graph
from mtac_pipeline.support.arrays import (
    lengths_of,
    owners,
)

_MOST_COMPARED = 256


def new_graph(constraints: Constraints, scopes: Weights, domains: Domains) -> Graph:
    arcs, pairs, distinct = constraints.binary_tables, constraints.disequalities, constraints.all_different
    one, other = pairs_within(distinct.start)
    kinds = [
        (owners(lengths_of(arcs.first)), arcs.other, TABLE, arcs.first_support),
        (owners(lengths_of(pairs.first)), pairs.other, DIFFERENT, pairs.shift),
        (
            distinct.variables[one],
            distinct.variables[other],
            DIFFERENT,
            distinct.offsets[one] - distinct.offsets[other],
        ),
    ]
    return graph_of(scopes, domains, kinds)


@inlined
def allowed_pairs(state: State, variable: int, edge: int) -> float:
    """Exact for a table or a difference. Any other constraint is taken to forbid one pair."""
    graph, domains = state.advice.graph, state.domains
    other = graph.neighbour[edge]
    every = float(domains.size[variable]) * domains.size[other]
    if graph.link[edge] == TABLE:
        return float(_supported_pairs(state, variable, other, graph.detail[edge]))
    if graph.link[edge] == DIFFERENT:
        return every - _clashes(domains, variable, other, graph.detail[edge])
    return every - 1 if every > 1 else every


@inlined
def _supported_pairs(state: State, variable: int, other: int, first_support: int) -> int:
    domains, supports, pairs = state.domains, state.constraints.binary_tables.supports, 0
    first, other_first = domains.first_word[variable], domains.first_word[other]
    width = domains.first_word[other + 1] - other_first
    for word in range(domains.first_word[variable + 1] - first):
        for other_word in range(width):
            values, theirs = domains.words[first + word], domains.words[other_first + other_word]
            while values:
                index = lowest_bit(values)
                values &= ~bit(index)
                pairs += count_bits(
                    supports[first_support + ((word << 6) + index) * width + other_word] & theirs
                )
    return pairs


@kernel
def _clashes(domains: Domains, variable: int, other: int, shift: int) -> int:
    if domains.size[variable] > _MOST_COMPARED:
        return min(domains.size[variable], domains.size[other])
    value, clashes = domains.low[variable], 0
    while value <= domains.high[variable]:
        clashes += is_possible(domains, other, value + shift)
        value = next_value(domains, variable, value + 1)
    return clashes


@kernel
def original_conflicts(state: State, variable: int, value: int, edge: int) -> int:
    """How many of the neighbour's original values a table or a difference forbids beside this one."""
    graph, domains = state.advice.graph, state.domains
    other = graph.neighbour[edge]
    if graph.link[edge] == DIFFERENT:
        return int(0 <= value + graph.detail[edge] - domains.origin[other] < graph.original_size[other])
    first, conflicts = domains.first_word[other], 0
    width = domains.first_word[other + 1] - first if graph.link[edge] == TABLE else 0
    for word in range(width):
        row = graph.detail[edge] + (value - domains.origin[variable]) * width
        conflicts += count_bits(
            graph.original_words[first + word] & ~state.constraints.binary_tables.supports[row + word]
        )
    return conflicts
