"""The search: propagate, learn from a conflict, or decide."""

from typing import Any

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import at_most, because, fails, holds, lower, negated, post, upper
from mtac_pipeline.clausal.records import TRUE
from mtac_pipeline.jit.bits import highest_bit
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.jit.records import record_at
from mtac_pipeline.search.lcg.activity import age
from mtac_pipeline.search.lcg.analysis import analyse, begin_analysis, clear_marks, find_core
from mtac_pipeline.search.lcg.branching import next_branch
from mtac_pipeline.search.lcg.levels import LEVEL, TOP, forget_root, go_back, open_level
from mtac_pipeline.search.lcg.propagation import propagate, record
from mtac_pipeline.search.lcg.state import (
    ALTERNATE,
    CONFLICT,
    EXHAUSTED,
    FOUND,
    FULL,
    LEARNED,
    PAUSED,
    QUIET,
    REFUTED,
    RULES,
    LcgState,
)
from mtac_pipeline.search.lcg.store import keep_learned, tidy

_RECENT, _MANY = 1 / 32, 1 / 4096
_WORSE = 1.1

lcg_state_at = record_at(LcgState)


def enter_lcg(handle: Any) -> int:
    return learn_clauses(lcg_state_at(handle))


@kernel
def learn_clauses(state: LcgState) -> int:
    """Until there is something to tell. Another call goes on from there, unless that was EXHAUSTED."""
    core, progress, status = state.core, state.progress, QUIET
    while status == QUIET:
        # A step may open a level and post a literal before it can give up.
        if core.top + 2 * r.EVENT > core.room or LEVEL * core.level > core.room - 2 * LEVEL:
            status = FULL
        elif state.learning.is_pending:
            state.learning.is_pending = not keep_learned(state)
            status = FULL if state.learning.is_pending else QUIET
        elif progress.starts_again:
            go_back(state, 0)
            progress.starts_again = 0
        elif progress.units_left:
            progress.units_left -= 1
            status = _assert(state, progress.units[progress.units_left])
        else:
            status = propagate(state)
            if not core.level and status != CONFLICT:
                forget_root(state)
            if status == QUIET and core.top + 2 * r.EVENT > core.room:
                status = FULL
            status = _learn(state) if status == CONFLICT else _step(state) if status == QUIET else status
    return status


@kernel
def _assert(state: LcgState, literal: int) -> int:
    """With no decision made."""
    return QUIET if holds(state.core, literal) or post(state.core, literal, r.DECISION, 0) else EXHAUSTED


@inlined
def _learn(state: LcgState) -> int:
    core, progress, learning = state.core, state.progress, state.learning
    progress.conflicts += 1
    level = begin_analysis(state) if core.level else 0
    if level <= progress.floor:
        clear_marks(state)
        return _other_branch(state, level)
    back = analyse(state, level)
    if state.flags.audits:
        core.reason_size = 0
        for at in range(learning.size):
            because(core, learning.learned[at])
        record(state, LEARNED, negated(core, TRUE))
    go_back(state, max(back, progress.floor))
    learning.is_pending = 1
    age(state.activity)
    learning.averages[0] += _RECENT * (learning.glue - learning.averages[0])
    learning.averages[1] += max(_MANY, 1 / progress.conflicts) * (learning.glue - learning.averages[1])
    return QUIET


@kernel
def _other_branch(state: LcgState, level: int) -> int:
    """All that follows from the decisions up to this level is counted, so the last of them is turned round."""
    if not level:
        return EXHAUSTED
    core = state.core
    decided = core.events[state.progress.levels[LEVEL * (level - 1) + TOP] + r.LITERAL]
    go_back(state, level - 1)
    state.progress.floor = level - 1
    post(core, negated(core, decided), r.DECISION, 0)
    return QUIET


@inlined
def _step(state: LcgState) -> int:
    """At a fixpoint."""
    core, progress, learning = state.core, state.progress, state.learning
    goal = 2 * progress.goal
    if goal and progress.bound < core.root[goal] >> core.code.shift:
        go_back(state, 0)
        return _assert(state, at_most(core, goal, max(progress.bound, lower(core, goal) - 1)))
    if progress.conflicts >= progress.restart_at and not (
        state.flags.adapts and learning.averages[0] < _WORSE * learning.averages[1]
    ):
        _restart(state)
    if (
        progress.conflicts >= learning.next_tidying
        or core.clauses.words_end - core.clauses.first_learned > 2 * learning.most_words
    ):
        tidy(state)
    if progress.nodes >= progress.node_limit:
        return PAUSED
    if core.level < progress.assumed_count:
        literal = progress.assumed[core.level]
        if fails(core, literal):
            find_core(state, literal)
            return REFUTED
    elif holds(core, progress.target) or fails(core, progress.target):
        literal = next_branch(state)
        if literal == TRUE:
            return _take_solution(state)
    else:
        literal = progress.target
    progress.nodes += 1
    open_level(state)
    if not holds(core, literal):
        post(core, literal, r.DECISION, 0)
    return QUIET


@kernel
def _restart(state: LcgState) -> None:
    core, progress, flags = state.core, state.progress, state.flags
    go_back(state, progress.floor)
    progress.restarts += 1
    state.choices.is_exact = 0
    progress.restart_at = progress.conflicts + progress.restart_base * (
        1 if flags.adapts else _luby(progress.restarts)
    )
    progress.by_rules = flags.branching == RULES or (
        flags.branching == ALTERNATE and not progress.restarts & 1
    )
    progress.stride >>= 2
    progress.target = (
        at_most(core, 2 * progress.goal, progress.bound - progress.stride) if progress.stride else TRUE
    )
    if flags.probes and progress.goal and progress.restarts & 3 == 3:
        least, most = lower(core, 2 * progress.goal), upper(core, 2 * progress.goal)
        progress.target = at_most(core, 2 * progress.goal, least + (most - least) // 8)


@inlined
def _luby(index: int) -> int:
    """From index 1: 1, 1, 2, 1, 1, 2, 4, ..."""
    while index & (index + 1):
        index -= (1 << highest_bit(index)) - 1
    return (index + 1) >> 1


@kernel
def _take_solution(state: LcgState) -> int:
    """With a goal, the next must be better. It aims further beyond while solutions come, and less far at each restart."""
    core, progress, choices = state.core, state.progress, state.choices
    progress.solutions += 1
    if progress.solutions == 1 or not progress.counts:
        core.work += choices.variables
        for variable in range(choices.variables):
            progress.solution[variable] = choices.phase[variable] = upper(core, 2 * variable)
    if progress.counts:
        return _other_branch(state, core.level)
    choices.has_phase, choices.is_exact = 1, 0
    if progress.goal:
        side = 2 * progress.goal
        progress.bound = upper(core, side) - 1
        room = progress.bound + (core.root[side + 1] >> core.code.shift)
        progress.stride = max(
            0, min(2 * progress.stride + 1, room // 2) if progress.solutions > 1 else room // 3
        )
        progress.target = at_most(core, side, progress.bound - progress.stride)
        progress.by_rules = state.flags.branching == RULES
    return FOUND
