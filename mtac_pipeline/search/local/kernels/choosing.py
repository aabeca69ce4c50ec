"""Draws a move: its kind, and a decision that is often taken from a broken rule."""

from mtac_pipeline.csp import terms
from mtac_pipeline.engine.literals import kind_of, value_of, variable_of
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.kernels import line_moves, list_moves, quantity_moves, route_moves
from mtac_pipeline.search.local.kernels.basics import draw, term_now
from mtac_pipeline.search.local.kernels.proposing import clear_move, takes_any_value
from mtac_pipeline.search.local.records import UNLISTED, WHEEL, LocalState

CHANGE, SWAP, SHIFT, REVERSE, SWAP_RUNS, FILL_RUN, SWAP_TWICE, SWAP_AND_CHANGE, SLIDE, TRANSFER = range(10)
RELOCATE, EXCHANGE, UNCROSS, SWAP_TAILS, REORDER, REASSIGN = range(10, 16)
"""In the order of `settings.MOVES`."""
_MOST_SKIPPED = 32


@inlined
def _can_go(state: LocalState, term: int, direction: int) -> bool:
    now = term_now(state, term)
    if kind_of(term) != terms.VALUE:
        return now == (0 if direction > 0 else 1)
    node = variable_of(term)
    return bool(now < state.nodes.high[node] if direction > 0 else now > state.nodes.low[node])


@inlined
def _way_of_total(state: LocalState, node: int, direction: int) -> int:
    """Which way its items should add up for the node to go in the direction, 1 or -1."""
    gate, total = state.nodes.gate[node], state.values.total[node]
    if gate == gates.AT_MOST_ZERO:
        return -direction
    if total and gate in (gates.DISTANCE, gates.IS_ZERO):
        return direction if (total > 0) == (gate == gates.DISTANCE) else -direction
    return direction if gate in (gates.SUM, gates.EXCESS, gates.MAXIMUM) else 2 * draw(state, 2) - 1


@kernel
def _culprit(state: LocalState) -> tuple[int, int]:
    """Goes down from a broken rule to a decision that could mend it. Gives that or NONE, and a value for it or UNLISTED."""
    nodes, direction = state.nodes, -1
    node, wanted = state.values.broken[draw(state, state.values.broken_count)], UNLISTED
    while nodes.first_item[node] < nodes.first_item[node + 1]:
        first, end, way = (
            nodes.first_item[node],
            nodes.first_item[node + 1],
            _way_of_total(state, node, direction),
        )
        term = terms.TRUE
        for _ in range(min(2 * (end - first), _MOST_SKIPPED)):
            item = first + draw(state, end - first)
            term, direction = nodes.item_term[item], way if nodes.item_coefficient[item] > 0 else -way
            if _can_go(state, term, direction):
                break
        state.walk.work += 2
        node, kind = variable_of(term), kind_of(term)
        is_to_equal = kind < terms.AT_MOST and (kind == terms.EQUAL) == (direction > 0)
        wanted = value_of(term) if is_to_equal and takes_any_value(state, node) else UNLISTED
        direction = -direction if kind in (terms.NOT_EQUAL, terms.AT_MOST) else direction
    return (node if node < nodes.decisions_end and state.choices.is_movable[node] else NONE), wanted


@kernel
def draw_move(state: LocalState) -> bool:
    """False if it came to nothing, or would break a count or a decision's own rules."""
    move = state.move
    clear_move(state)
    move.kind = kind = state.walk.wheel[draw(state, WHEEL)]
    if kind < RELOCATE:
        _draw_on_lines(state, kind)
    elif state.kinds.has_routes:
        _draw_on_routes(state, kind)
    elif state.kinds.has_list and kind == REORDER:
        list_moves.reorder(state)
    elif state.kinds.has_list:
        list_moves.reassign(state)
    state.walk.work += 3 + (move.size >> 1)
    return bool(move.size and not move.is_void and not move.balance)


@inlined
def _any_decision(state: LocalState) -> int:
    """Where most decisions must have one idle value, it is mostly one of the others."""
    choices, variable = state.choices, 0
    for _ in range(_MOST_SKIPPED if choices.has_idle else 1):
        variable = choices.movable[draw(state, choices.count)]
        if state.values.value[variable] != choices.idle[variable]:
            break
    return variable


@kernel
def _draw_on_lines(state: LocalState, kind: int) -> None:
    variable, wanted = NONE, UNLISTED
    if state.values.broken_count and not draw(state, 3):
        variable, wanted = _culprit(state)
    if variable == NONE:
        variable, wanted = _any_decision(state), UNLISTED
    if kind == CHANGE:
        line_moves.change_value(state, variable, wanted)
    elif kind == SWAP:
        line_moves.swap_values(state, variable, wanted)
    elif kind == SHIFT:
        line_moves.shift_block(state, variable)
    elif kind == REVERSE:
        line_moves.reverse_stretch(state, variable)
    elif kind == SWAP_RUNS:
        line_moves.swap_runs(state, variable)
    elif kind == FILL_RUN:
        line_moves.fill_run(state, variable, wanted)
    elif kind == SWAP_TWICE:
        line_moves.swap_twice(state, variable)
    elif kind == SWAP_AND_CHANGE:
        line_moves.swap_and_change(state, variable)
    elif kind == SLIDE:
        quantity_moves.slide(state, variable)
    else:
        quantity_moves.transfer(state, variable)


@kernel
def _draw_on_routes(state: LocalState, kind: int) -> None:
    stop = draw(state, state.stops.count)
    other = route_moves.near(state, stop)
    if kind == RELOCATE:
        route_moves.relocate(state, stop, other)
    elif kind == EXCHANGE:
        route_moves.exchange(state, stop, other)
    elif kind == UNCROSS:
        route_moves.uncross(state, stop, other)
    else:
        route_moves.swap_tails(state, stop, other)
