"""Weighted sums. Each keeps its slack up to date, and runs only when that is less than some item can lose."""

from mtac_pipeline.clausal import records as r
from mtac_pipeline.clausal.bounds import (
    because,
    because_at_most,
    bound_of,
    holds,
    lower,
    negated,
    reason_of,
    require,
    side_of,
    tighten,
    upper,
    upper_before,
    wake,
)
from mtac_pipeline.clausal.records import NONE, Core
from mtac_pipeline.jit.kernels import inlined, kernel


@inlined
def count_step(core: Core, now: int, before: int) -> None:
    sums, side, fall = core.sums, side_of(core, now), bound_of(core, before) - bound_of(core, now)
    core.work += sums.first_use[side + 1] - sums.first_use[side]
    for at in range(sums.first_use[side], sums.first_use[side + 1], 2):
        row = sums.uses[at]
        slack = sums.slack[row] - sums.uses[at + 1] * fall
        sums.slack[row] = slack
        if slack < sums.widest[row] and (slack < 0 or holds(core, sums.condition[row])):
            wake(core, row)


@inlined
def uncount_step(core: Core, now: int, before: int) -> None:
    sums, side, fall = core.sums, side_of(core, now), bound_of(core, before) - bound_of(core, now)
    for at in range(sums.first_use[side], sums.first_use[side + 1], 2):
        sums.slack[sums.uses[at]] += sums.uses[at + 1] * fall


@kernel
def propagate_sum(core: Core, row: int) -> bool:
    sums = core.sums
    slack, condition = sums.slack[row], sums.condition[row]
    if slack < 0:
        return require(core, negated(core, condition), reason_of(r.SUM_OFF, row), 0)
    if not holds(core, condition):
        return True
    item, end = sums.first[row], sums.first[row + 1]
    while item < end and sums.span[item] > slack:
        side, weight = sums.side[item], sums.weight[item]
        most = upper(core, side)
        if weight * (most - lower(core, side)) > slack and not tighten(
            core, side ^ 1, slack // weight - most, reason_of(r.SUM, item), 0
        ):
            return False
        item += 1
    core.work += item - sums.first[row]
    return True


@kernel
def explain_sum(core: Core, row: int, pushed: int, wanted: int, event: int) -> None:
    """Of one item's bound, or with NONE of the row's failure. The literals are as weak and as few as the slack allows."""
    sums, first = core.sums, core.reason_size
    room = sums.need[row] - 1
    # The reason holds the items that have fallen, until their literals are known.
    for item in range(sums.first[row + 1] - 1, sums.first[row] - 1, -1):
        if item == pushed:
            room -= sums.weight[item] * (-bound_of(core, wanted) - 1)
            continue
        most = upper_before(core, sums.side[item], event)
        room -= sums.weight[item] * most
        if most < bound_of(core, core.root[sums.side[item]]):
            because(core, item)
    core.work += sums.first[row + 1] - sums.first[row]
    end, core.reason_size = core.reason_size, first
    for at in range(first, end):
        side, weight = sums.side[core.reason[at]], sums.weight[core.reason[at]]
        most = upper_before(core, side, event)
        rise = min(bound_of(core, core.root[side]) - most, room // weight) if room >= weight else 0
        room -= rise * weight
        because_at_most(core, side, most + rise)
    if pushed != NONE:
        because(core, sums.condition[row])
