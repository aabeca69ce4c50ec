"""The backtracking schema: one loop with an explicit stack, which can pause after any step and resume."""

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.compiling import kernel
from mtac_pipeline.engine.domains import confine, mark_assigned, remove
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.engine.ordering import choose_value, choose_variable, prefers_upper_half, shuffle_ties
from mtac_pipeline.engine.propagation import FIXPOINT, WIPE_OUT, propagate, wake_everything
from mtac_pipeline.engine.ring import clear, push
from mtac_pipeline.engine.scoring import score_everything, update_scores
from mtac_pipeline.engine.state import CHECK, MAC, NONE, State
from mtac_pipeline.engine.trail import undo
from mtac_pipeline.engine.weights import blame, forget_undone

# Phases
START, PROPAGATE, BRANCH, BACKTRACK = range(4)
# Reasons to return
FOUND, EXHAUSTED, PAUSED, OUT_OF_NODES, TRAIL_FULL = range(4, 9)


def advance(state: State) -> int:
    """Search until there is a reason to return."""
    search = state.search
    while search.work < search.pause_at:
        if state.trail.top > state.trail.room:
            return TRAIL_FULL
        if search.phase == PROPAGATE:
            outcome = propagate(state)
            if outcome == FIXPOINT:
                search.phase = BRANCH
            elif outcome == WIPE_OUT:
                _fail(state)
        elif search.phase == BRANCH:
            variable = _next_variable(state)
            if variable == NONE:
                _record_solution(state)
                if not search.counting:
                    return FOUND
            elif search.nodes == search.node_limit:
                return OUT_OF_NODES
            else:
                _branch(state, variable)
        elif search.phase == START:
            _start(state)
        elif search.depth == 0:
            return EXHAUSTED
        elif state.flags.restarts and search.failures - search.failures_at_restart >= search.restart_after:
            _restart(state)
        else:
            _backtrack(state)
    return PAUSED


@kernel
def _start(state: State) -> None:
    _shield(state, True)
    shuffle_ties(state)
    if state.flags.has_network:
        score_everything(state)
    state.search.phase = PROPAGATE if wake_everything(state) else BACKTRACK


@kernel
def _shield(state: State, on: bool) -> None:
    if state.flags.propagation == CHECK:
        state.domains.shielded = state.domains.decisions_end if on else 0


@kernel
def _next_variable(state: State) -> int:
    domains = state.domains
    # Always before a level opens: an update made inside it would be undone while its cause stayed.
    if state.flags.has_network:
        update_scores(state)
    if state.search.same_variable != NONE:
        return state.search.same_variable
    variable = choose_variable(state)
    if state.flags.has_auxiliaries and variable == NONE:
        state.search.work += domains.count - domains.decisions_end
        for auxiliary in range(domains.decisions_end, domains.count):
            if not domains.assigned[auxiliary]:
                return auxiliary
    return variable


@kernel
def _branch(state: State, variable: int) -> None:
    """Assign a narrow decision a value. Halve any other domain."""
    search, domains = state.search, state.domains
    low, high = domains.low[variable], domains.high[variable]
    if low == high:
        relation, value = terms.EQUAL, low
    elif domains.wide[variable] or variable >= domains.decisions_end:
        relation = terms.ABOVE if prefers_upper_half(state, variable) else terms.AT_MOST
        value = low + (high - low) // 2
    else:
        relation, value = terms.EQUAL, choose_value(state, variable)
    depth = search.depth
    if depth == 0:
        # Nothing done at the root is ever undone.
        state.trail.top = 0
    search.variable[depth], search.value[depth], search.relation[depth] = variable, value, relation
    search.mark[depth] = state.trail.top
    state.trail.stamp += 1
    search.depth, search.nodes, search.work = depth + 1, search.nodes + 1, search.work + 10
    search.same_variable = NONE
    _take(state, variable, relation, value)


@kernel
def _take(state: State, variable: int, relation: int, value: int) -> None:
    """Carry out a decision or its opposite. Neither can empty the domain."""
    _shield(state, False)
    if relation == terms.NOT_EQUAL:
        remove(state, variable, value)
    else:
        low = value if relation == terms.EQUAL else value + 1 if relation == terms.ABOVE else -INFINITY
        confine(state, variable, low, INFINITY if relation == terms.ABOVE else value)
        push(state.changed, variable)
    _shield(state, True)
    if relation == terms.EQUAL:
        mark_assigned(state, variable)
    state.search.phase = PROPAGATE


@kernel
def _fail(state: State) -> None:
    clear(state.changed)
    if state.flags.has_queued:
        clear(state.pending)
    if state.flags.has_weights:
        blame(state.weights, state.search.culprit)
    state.search.failures += 1
    state.search.phase = BACKTRACK


@kernel
def _return_to(state: State, depth: int) -> None:
    state.search.depth = depth
    undo(state.trail, state.search.mark[depth])
    if state.flags.has_network:
        # Scores were up to date when this level opened, and the trail has restored them.
        clear(state.unscored)
    if state.flags.has_weights:
        forget_undone(state.weights)


@kernel
def _backtrack(state: State) -> None:
    """Take back the latest decision, and go on with its opposite if that leaves any value."""
    search = state.search
    _return_to(state, search.depth - 1)
    variable, relation = search.variable[search.depth], search.relation[search.depth]
    if state.domains.size[variable] > 1:
        _take(state, variable, relation ^ 1, search.value[search.depth])
        if relation == terms.EQUAL and not state.flags.two_way:
            # The constraints hear of this loss when the variable takes its next value.
            if state.flags.propagation == MAC:
                clear(state.changed)
            search.same_variable, search.phase = variable, BRANCH


@kernel
def _restart(state: State) -> None:
    """Each run may fail half as often again as the last, which keeps the search complete."""
    search = state.search
    _return_to(state, 0)
    shuffle_ties(state)
    search.failures_at_restart = search.failures
    search.restart_after += (search.restart_after + 1) // 2
    search.phase = BRANCH


@kernel
def _record_solution(state: State) -> None:
    search = state.search
    if not (search.counting and search.solutions):
        for variable in range(state.domains.decisions_end):
            search.solution[variable] = state.domains.low[variable]
    search.solutions += 1
    search.phase = BACKTRACK
