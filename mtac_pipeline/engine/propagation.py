"""Runs the propagators until nothing changes or a domain is wiped out."""

from mtac_pipeline.engine.compiling import kernel
from mtac_pipeline.engine.domains import mark_assigned
from mtac_pipeline.engine.propagators.all_different import separate_members
from mtac_pipeline.engine.propagators.binary_table import revise_arcs
from mtac_pipeline.engine.propagators.counters import count_literals, enforce_counter
from mtac_pipeline.engine.propagators.element import enforce_element
from mtac_pipeline.engine.propagators.linear import enforce_linear
from mtac_pipeline.engine.propagators.maximum import enforce_maximum
from mtac_pipeline.engine.propagators.not_equal import separate_pairs
from mtac_pipeline.engine.propagators.operation import enforce_operation
from mtac_pipeline.engine.propagators.table import enforce_table
from mtac_pipeline.engine.ring import pop, push
from mtac_pipeline.engine.state import MAC, State

WIPE_OUT, FIXPOINT, INTERRUPTED = range(3)


@kernel
def wake_everything(state: State) -> bool:
    constraints = state.constraints
    for variable in range(state.domains.count):
        push(state.changed, variable)
    if state.flags.has_queued:
        for constraint in range(constraints.linears.first_constraint, constraints.count):
            push(state.pending, constraint)
    if state.flags.has_counters:
        for counter in range(constraints.counters.count):
            if not enforce_counter(state, counter):
                return False
    return True


@kernel
def propagate(state: State) -> int:
    """Can be interrupted between constraints, because bounds may creep a long way in a wide domain."""
    while True:
        while state.changed.head < state.changed.tail:
            if not _react(state, pop(state.changed)):
                return WIPE_OUT
        if not state.flags.has_queued or state.pending.head == state.pending.tail:
            return FIXPOINT
        if state.search.work >= state.search.pause_at:
            return INTERRUPTED
        state.search.culprit = pop(state.pending)
        if not _enforce(state, state.search.culprit):
            return WIPE_OUT


@kernel
def _react(state: State, variable: int) -> bool:
    flags, domains, constraints = state.flags, state.domains, state.constraints
    state.search.work += 4
    settles = flags.propagation == MAC or variable == 0 or variable >= domains.decisions_end
    if settles and domains.size[variable] == 1 and not domains.assigned[variable]:
        mark_assigned(state, variable)
    if flags.has_counters and not count_literals(state, variable):
        return False
    if flags.has_disequalities and domains.assigned[variable] and not separate_pairs(state, variable):
        return False
    if flags.has_all_different and domains.assigned[variable] and not separate_members(state, variable):
        return False
    if flags.has_arcs and not revise_arcs(state, variable):
        return False
    if flags.has_queued:
        for watch in range(constraints.first_watcher[variable], constraints.first_watcher[variable + 1]):
            push(state.pending, constraints.watcher[watch])
    return True


@kernel
def _enforce(state: State, constraint: int) -> bool:
    constraints = state.constraints
    state.search.work += 4
    if constraint < constraints.tables.first_constraint:
        return enforce_linear(state, constraint - constraints.linears.first_constraint)
    if constraint < constraints.elements.first_constraint:
        return enforce_table(state, constraint - constraints.tables.first_constraint)
    if constraint < constraints.maxima.first_constraint:
        return enforce_element(state, constraint - constraints.elements.first_constraint)
    if constraint < constraints.operations.first_constraint:
        return enforce_maximum(state, constraint - constraints.maxima.first_constraint)
    return enforce_operation(state, constraint - constraints.operations.first_constraint)
