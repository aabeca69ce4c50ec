"""Carries out the pruning rules."""

from mtac_pipeline.engine.domains import freeze_decisions, remove
from mtac_pipeline.engine.literals import value_of, variable_of
from mtac_pipeline.engine.ring import pop
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.backtracking.state import State
from mtac_pipeline.search.choosing.scoring import input_of


@kernel
def prune(state: State) -> bool:
    """Remove the values whose pruning condition has come true, from the variables that are still open."""
    alive = True
    freeze_decisions(state, False)
    while state.prunings.head < state.prunings.tail:
        node = pop(state.prunings)
        literal = state.nodes.argument[node]
        # The condition may have held only for a moment, before all its inputs were up to date.
        if alive and input_of(state.nodes, node) and not state.domains.assigned[variable_of(literal)]:
            alive = remove(state, variable_of(literal), value_of(literal))
    freeze_decisions(state, True)
    return alive
