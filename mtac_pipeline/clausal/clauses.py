"""Clauses, by two watched literals. No clause has two literals on one side."""

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import because, fails, holds, negated, post, reason_of, side_of
from mtac_pipeline.clausal.records import Core
from mtac_pipeline.jit.kernels import inlined, kernel


@kernel
def _move_watches(core: Core, side: int) -> bool:
    """To twice the room, at the end of the pool."""
    store = core.clauses
    first, size = store.first_watch[side], store.watch_end[side] - store.first_watch[side]
    start, room = store.watches_end, 2 * size + 2 * r.WATCH
    if start + room > store.watches_room:
        core.is_full = 1
        return False
    for at in range(size):
        store.watches[start + at] = store.watches[first + at]
    store.first_watch[side], store.watch_end[side], store.watch_room[side] = start, start + size, start + room
    store.watches_end = start + room
    return True


@inlined
def has_room_to_watch(core: Core, literal: int) -> bool:
    side = side_of(core, literal) ^ 1
    return core.clauses.watch_end[side] < core.clauses.watch_room[side] or _move_watches(core, side)


@inlined
def watch(core: Core, literal: int, blocker: int, watched: int) -> None:
    store, side = core.clauses, side_of(core, literal) ^ 1
    at = store.watch_end[side]
    store.watches[at + r.TRIGGER] = negated(core, literal)
    store.watches[at + r.BLOCKER], store.watches[at + r.WATCHED] = blocker, watched
    store.watch_end[side] = at + r.WATCH


@inlined
def propagate_clauses(core: Core, now: int, before: int) -> bool:
    """For a side's step from one literal to a stronger one."""
    store, side = core.clauses, side_of(core, now)
    watches, words, at, end = store.watches, store.words, store.first_watch[side], store.watch_end[side]
    core.work += (end - at) >> 2
    is_fine = True
    while is_fine and at < end:
        trigger, blocker = watches[at + r.TRIGGER], watches[at + r.BLOCKER]
        if trigger < now or trigger >= before or holds(core, blocker):
            at += r.WATCH
            continue
        clause = watches[at + r.WATCHED]
        if clause < 0:
            is_fine = post(core, blocker, r.BINARY, trigger)
            at += r.WATCH
            continue
        first, own = clause + r.HEADER, negated(core, trigger)
        other = words[first] ^ words[first + 1] ^ own
        watches[at + r.BLOCKER] = other
        core.work += 4
        if holds(core, other):
            at += r.WATCH
            continue
        spare, last = first + 2, first + words[clause + r.SIZE]
        while spare < last and fails(core, words[spare]):
            spare += 1
        core.work += spare - first
        if spare == last:
            is_fine = post(core, other, reason_of(r.CLAUSE, clause), 0)
            at += r.WATCH
        elif holds(core, words[spare]):
            watches[at + r.BLOCKER] = words[spare]
            at += r.WATCH
        elif has_room_to_watch(core, words[spare]):
            watch(core, words[spare], other, clause)
            words[first], words[first + 1], words[spare] = other, words[spare], own
            end -= r.WATCH
            for word in range(r.WATCH):
                watches[at + word] = watches[end + word]
        else:
            is_fine = False
    store.watch_end[side] = end
    return is_fine


@inlined
def explain_clause(core: Core, clause: int, side: int) -> None:
    words = core.clauses.words
    for at in range(clause + r.HEADER, clause + r.HEADER + words[clause + r.SIZE]):
        if side_of(core, words[at]) != side:
            because(core, negated(core, words[at]))
