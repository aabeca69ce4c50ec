"""Runs the propagators until nothing changes or a domain is wiped out."""

from mtac_pipeline.constraints.all_different import separate_members
from mtac_pipeline.constraints.binary_table import fill_supports, revise_arcs
from mtac_pipeline.constraints.cardinality import charge_counters, enforce_counter, resume_long_counter
from mtac_pipeline.constraints.clause import move_watches, watch_clauses
from mtac_pipeline.constraints.disequality import separate_pairs
from mtac_pipeline.engine.domains import mark_assigned
from mtac_pipeline.engine.literals import FAILS, UNDECIDED, truth
from mtac_pipeline.engine.ring import clear, pop, push
from mtac_pipeline.engine.state import CHECK, MAC
from mtac_pipeline.engine.trail import store_once
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.propagation.colouring import arrange
from mtac_pipeline.propagation.covering import enforce_covering
from mtac_pipeline.propagation.dispatch import is_costly, is_eager, propagate_eager, propagate_queued
from mtac_pipeline.propagation.state import Propagation
from mtac_pipeline.propagation.subset import enforce_quota, strike_conflicts

WIPE_OUT, FIXPOINT, INTERRUPTED = range(3)


@kernel
def prepare_tables(state: Propagation) -> None:
    """While the domains are whole, since later runs on the model share what it makes."""
    if state.kinds.has_binary_tables:
        fill_supports(state, state.constraints.binary_tables)


@kernel
def wake_everything(state: Propagation) -> bool:
    """Once, after `prepare_tables`. False on a wipe-out."""
    constraints = state.constraints
    if state.kinds.has_subset:
        arrange(state.subset)
    for variable in range(state.domains.count):
        push(state.changed, variable)
    if state.kinds.has_queued:
        for constraint in range(state.first_queued, state.constraint_count):
            _wake(state, constraint)
    if state.kinds.has_counters:
        for counter in range(constraints.counters.count):
            if not enforce_counter(state, constraints.counters, counter):
                return False
    return watch_clauses(state, constraints.clauses)


@kernel
def propagate(state: Propagation) -> int:
    """Can be interrupted between constraints, because bounds may creep a long way in a wide domain."""
    while True:
        while state.changed.head < state.changed.tail:
            if not _react(state, pop(state.changed)):
                return WIPE_OUT
            if state.search.work >= state.search.pause_at:
                return INTERRUPTED
        if state.kinds.has_counters and state.saturated.head < state.saturated.tail:
            if not resume_long_counter(state, state.constraints.counters):
                return WIPE_OUT
            continue
        if not state.kinds.has_queued or not _any_woken(state):
            if state.kinds.has_subset and state.flags.propagation != CHECK and state.subset.stale:
                if not enforce_quota(state):
                    return WIPE_OUT
            elif not (state.flags.relaxes and state.covering.stale):
                return FIXPOINT
            elif state.search.work >= state.search.pause_at:
                return INTERRUPTED
            elif not enforce_covering(state):
                return WIPE_OUT
            continue
        if state.search.work >= state.search.pause_at:
            return INTERRUPTED
        state.search.culprit = _next_woken(state)
        if not _enforce(state, state.search.culprit):
            return WIPE_OUT


@kernel
def react_once(state: Propagation, variable: int) -> bool:
    """Look ahead one step: the variable's own constraints prune, and what they narrow is left waiting."""
    if not _react(state, variable):
        return False
    while state.kinds.has_queued and _any_woken(state):
        if not _enforce(state, _next_woken(state)):
            return False
    return True


@inlined
def _react(state: Propagation, variable: int) -> bool:
    kinds, domains, constraints = state.kinds, state.domains, state.constraints
    state.search.work += 4
    if state.flags.relaxes:
        state.covering.stale = True
    settles = state.flags.propagation == MAC or variable == 0 or variable >= domains.decisions_end
    if settles and domains.size[variable] == 1 and not domains.assigned[variable]:
        mark_assigned(state, variable)
    if kinds.has_atoms and not _decide_atoms(state, variable):
        return False
    if kinds.has_subset and not strike_conflicts(state, variable):
        return False
    is_set = domains.assigned[variable]
    if kinds.has_disequalities and is_set and not separate_pairs(state, constraints.disequalities, variable):
        return False
    if (
        kinds.has_all_different
        and is_set
        and not separate_members(state, constraints.all_different, variable)
    ):
        return False
    if kinds.has_binary_tables and not revise_arcs(state, constraints.binary_tables, variable):
        return False
    if kinds.has_queued:
        for watch in range(state.first_watcher[variable], state.first_watcher[variable + 1]):
            constraint = state.watcher[watch]
            if not is_eager(state, constraint):
                _wake(state, constraint)
            elif not propagate_eager(state, constraint):
                state.search.culprit = constraint
                return False
    return True


@inlined
def _wake(state: Propagation, constraint: int) -> None:
    if state.kinds.has_costly and is_costly(state, constraint):
        push(state.costly, constraint)
    else:
        push(state.pending, constraint)


@inlined
def _any_woken(state: Propagation) -> bool:
    if state.kinds.has_costly and state.costly.head < state.costly.tail:
        return True
    return state.pending.head < state.pending.tail


@inlined
def _next_woken(state: Propagation) -> int:
    if state.kinds.has_costly and state.pending.head == state.pending.tail:
        return pop(state.costly)
    return pop(state.pending)


@inlined
def _decide_atoms(state: Propagation, variable: int) -> bool:
    """Tell the clauses and counters of each literal that the variable's domain now decides."""
    domains, atoms = state.domains, state.atoms
    if state.flags.booleans:
        # A variable with two values changes once, so it reacts once.
        return domains.size[variable] > 1 or _announce(state, 2 * variable + 1 - domains.low[variable])
    for atom in range(atoms.first[variable], atoms.first[variable + 1]):
        if atoms.holds[2 * atom] or atoms.holds[2 * atom + 1]:
            continue
        known = truth(domains, atoms.literal[atom])
        if known != UNDECIDED:
            code = 2 * atom + (known == FAILS)
            store_once(state.trail, atoms.holds, code, 1)
            if not _announce(state, code):
                return False
    return True


@inlined
def _announce(state: Propagation, code: int) -> bool:
    if state.kinds.has_counters and not charge_counters(state, state.constraints.counters, code):
        return False
    return not state.kinds.has_clauses or move_watches(state, state.constraints.clauses, code ^ 1)


@kernel
def _enforce(state: Propagation, constraint: int) -> bool:
    state.search.work += 4
    return propagate_queued(state, constraint)


@kernel
def drop_pending(state: Propagation) -> None:
    """After a wipe-out."""
    clear(state.changed)
    if state.kinds.has_counters:
        clear(state.saturated)
    if state.kinds.has_queued:
        clear(state.pending)
    if state.kinds.has_costly:
        clear(state.costly)
