"""The metrics on variables that count allowed pairs of values."""

import math

from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.backtracking.advice.graph import allowed_pairs
from mtac_pipeline.search.backtracking.state import State
from mtac_pipeline.search.choosing.mixture import FF2, VALUE_PAIRS
from mtac_pipeline.search.choosing.preferences import put


@kernel
def measure_pairs(state: State, position: int, with_ff2: bool) -> None:
    graph, ballot, size = state.advice.graph, state.advice.ballot, state.domains.size
    variable, total, survives = ballot.choice[position], 0.0, 1.0
    state.search.work += 2 * (graph.first[variable + 1] - graph.first[variable])
    for edge in range(graph.first[variable], graph.first[variable + 1]):
        other = graph.neighbour[edge]
        if not state.domains.assigned[other]:
            pairs = allowed_pairs(state, variable, edge)
            total += pairs
            if with_ff2:
                survives *= 1 - (1 - pairs / size[variable] / size[other]) ** size[other]
    put(ballot, VALUE_PAIRS, position, total)
    put(ballot, FF2, position, (1 - survives) ** size[variable])


@kernel
def constrainedness(state: State) -> float:
    """Kappa of the open subproblem: the bits that its edges demand, over the bits that its domains offer."""
    graph, domains, demanded, offered = state.advice.graph, state.domains, 0.0, 0.0
    for variable in range(domains.count):
        if domains.assigned[variable]:
            continue
        offered += math.log(domains.size[variable])
        for edge in range(graph.first[variable], graph.first[variable + 1]):
            other = graph.neighbour[edge]
            if other > variable and not domains.assigned[other]:
                pairs = max(allowed_pairs(state, variable, edge), 0.5)
                demanded -= math.log(pairs / domains.size[variable] / domains.size[other])
    return demanded / offered if offered else 0.0
