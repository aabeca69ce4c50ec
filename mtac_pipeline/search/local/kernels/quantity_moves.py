"""Moves on quantities. A good amount is mostly the one at which some rule becomes tight, so they search for that."""

from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local.kernels.basics import draw
from mtac_pipeline.search.local.kernels.line_moves import any_axis, line_along
from mtac_pipeline.search.local.kernels.proposing import clear_move, propose, takes_any_value
from mtac_pipeline.search.local.kernels.updating import make_move, undo_move
from mtac_pipeline.search.local.records import LocalState

_NEAR = 3
_MOST_PROBES = 14


@inlined
def _propose(state: LocalState, giver: int, taker: int, amount: int) -> None:
    """Either may be NONE."""
    clear_move(state)
    if giver != NONE:
        propose(state, giver, state.values.value[giver] - amount)
    if taker != NONE:
        propose(state, taker, state.values.value[taker] + amount)


@kernel
def _harm(state: LocalState, giver: int, taker: int, amount: int) -> float:
    """The change in the penalties."""
    _propose(state, giver, taker, amount)
    if state.move.is_void:
        return 1e300
    change = make_move(state)
    undo_move(state)
    return change


@kernel
def _shift_amount(state: LocalState, giver: int, taker: int) -> None:
    """All that can go, or a part. That is mostly cut to the most that breaks nothing, or the least that mends as much."""
    nodes, value, most = state.nodes, state.values.value, 2**61
    if giver != NONE:
        most = value[giver] - nodes.low[giver]
    if taker != NONE:
        most = min(most, nodes.high[taker] - value[taker])
    if most <= 0:
        return
    low, high = 0, most if draw(state, 2) else 1 + ((most - 1) >> draw(state, 6)) * draw(state, 2)
    harm = _harm(state, giver, taker, high) if draw(state, 4) else 0.0
    for _ in range(_MOST_PROBES if harm else 0):
        if high - low <= 1:
            break
        middle = low + (high - low) // 2
        own = _harm(state, giver, taker, middle)
        if own > 0 if harm > 0 else own <= harm * (1 - 1e-9):
            high = middle
        else:
            low = middle
        if harm > 0 and not low and high > 4 and _harm(state, giver, taker, 1) > 0:
            break
    _propose(state, giver, taker, low if harm > 0 else high)


@kernel
def slide(state: LocalState, variable: int) -> None:
    if takes_any_value(state, variable):
        if draw(state, 2):
            _shift_amount(state, variable, NONE)
        else:
            _shift_amount(state, NONE, variable)


@kernel
def transfer(state: LocalState, variable: int) -> None:
    """To another in its line: one nearby, or the next that holds anything."""
    first, stride, size, at = line_along(state, variable, any_axis(state, variable, NONE))
    step = 2 * draw(state, 2) - 1
    if draw(state, 2):
        at += step * (1 + draw(state, _NEAR))
    else:
        at += step
        while (
            0 <= at < size and state.values.value[first + stride * at] == state.nodes.low[first + stride * at]
        ):
            at += step
    if 0 <= at < size and takes_any_value(state, variable) and takes_any_value(state, first + stride * at):
        _shift_amount(state, variable, first + stride * at)
