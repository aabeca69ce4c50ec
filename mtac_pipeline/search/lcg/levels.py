"""Opening a level, and going back to an earlier one."""

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import bound_of, next_woken, side_of, upper
from mtac_pipeline.clausal.records import NONE
from mtac_pipeline.clausal.sums import uncount_step
from mtac_pipeline.constraints.table_reasons import restore_tables
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.search.lcg.activity import wake_resting
from mtac_pipeline.search.lcg.guide import note_events
from mtac_pipeline.search.lcg.propagation import record
from mtac_pipeline.search.lcg.state import KNOWN, LcgState

TOP, STORED_TOP, RESTING, SETTLED, LEVEL = range(5)
"""The words of a level."""


@kernel
def open_level(state: LcgState) -> None:
    core, levels, at = state.core, state.progress.levels, LEVEL * state.core.level
    levels[at + TOP], levels[at + STORED_TOP] = core.top, core.stored_top
    levels[at + RESTING], levels[at + SETTLED] = state.activity.resting_count, state.choices.settled
    core.level += 1


@kernel
def go_back(state: LcgState, level: int) -> None:
    """Unless the best solution is being followed, a variable that was fixed will try that value again."""
    core, levels, choices = state.core, state.progress.levels, state.choices
    if level >= core.level:
        return
    events, top = core.events, levels[LEVEL * level + TOP]
    saves = not (state.flags.follows_best and choices.has_phase)
    core.work += (core.top - top) >> 1
    if state.flags.elects:
        note_events(core, state.guide, top, state.guide.seen, min(top, state.guide.seen))
    for event in range(core.top - r.EVENT, top - 1, -r.EVENT):
        now, before = events[event + r.LITERAL], events[event + r.BEFORE]
        side = side_of(core, now)
        if saves and bound_of(core, now) == -upper(core, side ^ 1):
            choices.phase[side >> 1] = upper(core, side & ~1)
        core.bound[side], core.last[side] = before, events[event + r.PREVIOUS]
        if state.kinds.has_sums and event < core.head:
            uncount_step(core, now, before)
    core.top, core.head, core.level = top, min(core.head, top), level
    core.stored_top, choices.settled = levels[LEVEL * level + STORED_TOP], levels[LEVEL * level + SETTLED]
    if state.kinds.has_tables:
        restore_tables(core, state.tables)
    wake_resting(state.activity, levels[LEVEL * level + RESTING])
    while next_woken(core) != NONE:
        pass


@kernel
def forget_root(state: LcgState) -> None:
    """With no decision made, nothing needs a reason. Only the events that are not yet propagated stay on the trail."""
    core, events = state.core, state.core.events
    for event in range(0, core.top, r.EVENT):
        side = side_of(core, events[event + r.LITERAL])
        core.root[side], core.last[side] = core.bound[side], NONE
        if state.flags.audits:
            core.reason_size = 0
            record(state, KNOWN, core.bound[side])
    if state.flags.elects:
        note_events(core, state.guide, state.guide.seen, core.top, 0)
    for word in range(core.top - core.head):
        events[word] = events[core.head + word]
    core.top, core.head, core.stored_top = core.top - core.head, 0, 0
