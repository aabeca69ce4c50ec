"""Variables that spell a word which a deterministic automaton accepts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mtac_pipeline.clausal.encoder import Encoder
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.maximum import Maxima
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.constraints.supports import add_supports
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import ManyVariables, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Entries, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import clear_marks, confine, has_words, is_possible, keep_marked, mark
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.engine.state import Context
from mtac_pipeline.engine.trail import store
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, Scratch, Trailed, constant_record
from mtac_pipeline.support.arrays import (
    EMPTY,
    Ints,
    distinct_values,
    filled,
    group,
    join,
    lengths_of,
    owners,
    ranks,
    spans,
    starts,
    tally,
    zeros,
)
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import keep_time
from mtac_pipeline.support.index import KeyIndex

_WHERE = "the steps of the automata"
_LOST_MOVES, _LOST_TARGET, _LOST_SOURCE = 1, 2, 4


@dataclass(frozen=True)
class Automata(Kind, RaggedBlock):
    """From state 0, the variables' values in turn lead to a final state. There is at least one variable.

    In `Csp.tuples` lie `count` moves from `first` on, each a state, a value and the next state, and `final_count`
    final states from `first_final` on. No two moves have the same state and value. No state is below zero.
    """

    variables: ManyVariables
    first: Ints
    count: Ints
    first_final: Ints
    final_count: Ints

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        moves, finals = automaton_of(row, csp)
        following, state = {(source, value): target for source, value, target in moves.tolist()}, 0
        for variable in row.variables:
            state = following.get((state, values[variable]), -1)
        return state in finals.tolist()

    def encode(self, encoder: Encoder) -> None:
        """Each step has a Boolean for each state and move. A state needs a move in and one out, and a value a move."""
        graphs, which = unrolled(self, encoder.csp)
        if not graphs.move_count.all():
            encoder.add_either(filled(1, terms.FALSE))
            return
        step = spans(graphs.first_step[which], self.length)
        count, states = graphs.move_count[step], graphs.states[step]
        require("ground_size", int(count.sum()), _WHERE)
        move, item = spans(starts(graphs.move_count)[step], count), owners(count)
        # Each constraint has one more node, after those of its steps.
        first = starts(states)[:-1] + owners(self.length)
        source, target = first[item] + graphs.source[move], (first + states)[item] + graphs.target[move]
        is_in, open_nodes = (
            filled(int(states.sum()) + len(self), terms.TRUE),
            spans(first, states * (states > 1)),
        )
        is_in[open_nodes] = encoder.new_literals(len(open_nodes))
        takes = encoder.equal(self.variables[item], graphs.value[move])
        is_named = (takes != terms.FALSE) & (is_in[source] != terms.TRUE)
        takes[is_named] = encoder.name_all_of([is_in[source[is_named]], takes[is_named]])
        encoder.add_either(terms.negate(takes), is_in[target])
        for ends in (source, target):
            nodes, number = ranks(ends)
            literals = join([terms.negate(is_in[nodes]), takes])
            encoder.add_clauses(join([np.arange(len(nodes)), number]), literals, len(nodes))
        add_supports(encoder, self.variables, filled(len(step), terms.TRUE), item, graphs.value[move], takes)

    def decompose(self, csp: Csp) -> Csp:
        """A table for each step, on its state, its value and the next state. Two elements compute that state."""
        graphs, which = unrolled(self, csp)
        if not graphs.move_count.all():
            return csp.adding(Clauses(zeros(1), EMPTY))
        step, owner = spans(graphs.first_step[which], self.length), owners(graphs.move_count)
        first_move, states, after = starts(graphs.move_count), graphs.states, graphs.next_states
        low, high = (one.reduceat(graphs.value, first_move[:-1]) for one in (np.minimum, np.maximum))
        span = high - low + 1
        require("ground_size", (span.astype(np.float64) * (states + 1))[step].sum(), _WHERE)
        csp, values = _clamped(csp, self.variables, low[step], high[step])
        # A step's index and its next state alternate, so that each variable follows from earlier ones.
        most = np.stack([span * states, after], axis=1)[step].ravel() - 1
        csp, made = csp.with_variables(zeros(len(most)), most)
        index, target = made[::2], made[1::2]
        source = np.roll(target, 1)
        source[self.start[:-1]] = terms.ZERO
        place, offset = starts(span * states), len(csp.entries)
        following = zeros(int(place[-1]))
        following[place[owner] + (graphs.value - low[owner]) * states[owner] + graphs.source] = graphs.target
        shifts = spans(zeros(len(step)), span[step]) * states[step].repeat(span[step])
        entries = [
            csp.entries,
            Entries(zeros(len(following)), following),
            Entries(source.repeat(span[step]), shifts),
        ]
        bases = offset + len(following) + starts(span[step])[:-1] - low[step], offset + place[step]
        read, base = (np.stack(pair, axis=1).ravel() for pair in ((values, index), bases))
        size, scopes = len(step), np.stack([source, self.variables, target], axis=1).ravel()
        listed = len(csp.tuples) + 3 * first_move[step], graphs.move_count[step]
        tables = Tables(filled(size, 3), scopes, *listed, filled(size, 1), filled(size, terms.TRUE))
        moves = np.stack([graphs.source, graphs.value, graphs.target], axis=1).ravel()
        csp = replace(csp, tuples=join([csp.tuples, moves]), entries=Entries.merge(entries))
        return csp.adding(Elements(read, base, made), tables)


def automaton_of(row: Row, csp: Csp) -> tuple[Ints, Ints]:
    """One constraint's moves, as the rows of a matrix, and its final states."""
    moves = csp.tuples[row.first : row.first + 3 * row.count].reshape(-1, 3)
    return moves, csp.tuples[row.first_final : row.first_final + row.final_count]


def _clamped(csp: Csp, variables: Ints, low: Ints, high: Ints) -> tuple[Csp, Ints]:
    """Variables with bounds from `low` to `high`, which equal these wherever they can: max(low, -max(-high, -x))."""
    rows = (csp.low[variables] < low) | (csp.high[variables] > high)
    clamped, size = variables.copy(), int(rows.sum())
    for floor in (-high[rows], low[rows]):
        read = clamped[rows]
        csp, clamped[rows] = csp.with_variables(
            *(np.maximum(floor, -end[read]) for end in (csp.high, csp.low))
        )
        items, offsets = (
            np.stack(pair, axis=1).ravel() for pair in ((read, zeros(size)), (zeros(size), floor))
        )
        csp = csp.adding(
            Maxima(filled(size, 2), terms.values_of(items), filled(2 * size, -1), offsets, clamped[rows])
        )
    return csp, clamped


@dataclass(frozen=True)
class Graphs:
    """Automata unrolled, with only the moves that lie on an accepted word. Each step numbers its states afresh."""

    first_step: Ints
    """By graph. The next three are by step, and the last three by move."""
    states: Ints
    next_states: Ints
    move_count: Ints
    source: Ints
    value: Ints
    target: Ints


def unrolled(block: Automata, csp: Csp) -> tuple[Graphs, Ints]:
    """With each constraint's graph. Those of one automaton and one length share theirs."""
    keys = [block.length, block.first, block.count, block.first_final, block.final_count]
    heads, number = KeyIndex(keys, len(block)).distinct()
    kept = tally(heads, len(block)) > 0
    steps, size = list[tuple[Ints, Ints, Ints]](), 0
    for row in block.where(kept).rows():
        own = list(_steps(*automaton_of(row, csp), len(row.variables)))[::-1]
        steps, size = steps + own, size + sum(len(step[0]) for step in own)
        require("ground_size", size, _WHERE)
    source, value, target = zip(*steps, strict=True)
    states, following = (
        np.array([int(one.max(initial=-1)) + 1 for one in ends]) for ends in (source, target)
    )
    by_step = states, following, np.array(list(map(len, value)))
    graphs = Graphs(starts(block.length[kept]), *by_step, join(source), join(value), join(target))
    return graphs, (kept.cumsum() - 1)[heads][number]


def _steps(moves: Ints, finals: Ints, length: int) -> Iterator[tuple[Ints, Ints, Ints]]:
    """From the last to the first: the sources, values and targets of its moves."""
    source, value, target = moves.T
    count = int(join([source, target, finals]).max(initial=0)) + 1
    order, start = group(source, count)
    degree, reached, layers, size = lengths_of(start), zeros(1), [], 0
    for _ in range(length):
        keep_time()
        layers.append(order[spans(start[reached], degree[reached])])
        reached, size = distinct_values(target[layers[-1]]), size + len(layers[-1])
        require("ground_size", size, _WHERE)
    number, wanted = filled(count, -1), finals
    number[finals] = 0
    for layer in reversed(layers):
        keep_time()
        useful = layer[number[target[layer]] >= 0]
        targets, number[wanted] = number[target[useful]], -1
        wanted, sources = ranks(source[useful])
        number[wanted] = np.arange(len(wanted))
        yield sources, value[useful], targets


@constant_record
class AutomatonRows(Rows):
    """An item is one step of one constraint. A node is a state before a step, or after the last."""

    start: Fixed
    variables: Fixed
    source: Fixed
    value: Fixed
    target: Fixed
    first_source: Fixed
    first_target: Fixed
    """By item: the node of its state 0, before and after it."""
    first_live: Fixed
    live: Scratch
    """The first `live_count` of an item's moves still lie on an accepted word."""
    live_count: Trailed
    seen: Trailed
    """By item: the size of its variable's domain when its moves were last sifted."""
    entering: Trailed
    leaving: Trailed
    """By node: its live moves. The ends of the word count as one."""
    losses: Scratch


def lay_out_automata(csp: Csp) -> AutomatonRows:
    block = csp[Automata]
    graphs, which = unrolled(block, csp)
    step = spans(graphs.first_step[which], block.length)
    count = graphs.move_count[step]
    require("ground_size", int(count.sum()), _WHERE)
    live, item = spans(starts(graphs.move_count)[step], count), owners(count)
    # Each constraint has one more node, after those of its steps.
    first_source = starts(graphs.states[step])[:-1] + owners(block.length)
    first_target = first_source + graphs.states[step]
    nodes = int(first_target[-1]) + 1
    entering = tally(first_target[item] + graphs.target[live], nodes)
    leaving = tally(first_source[item] + graphs.source[live], nodes)
    entering[first_source[block.start[:-1]]] = leaving[first_target[block.start[1:] - 1]] = 1
    return new_rows(
        AutomatonRows,
        block,
        source=graphs.source,
        value=graphs.value,
        target=graphs.target,
        first_source=first_source,
        first_target=first_target,
        first_live=starts(count),
        live=live,
        live_count=count,
        seen=zeros(len(step)),
        entering=entering,
        leaving=leaving,
        losses=zeros(len(step)),
    )


@kernel
def propagate_automaton(state: Context, rows: AutomatonRows, row: int) -> bool:
    """Domain consistent, if no variable is in it twice.

    It sifts only the steps whose variable has changed, and those next to a state that has lost its last way in or out.
    """
    first, end, losses = rows.start[row], rows.start[row + 1], 0
    state.search.work += end - first
    for item in range(first, end):
        size = state.domains.size[rows.variables[item]]
        if size != rows.seen[item]:
            store(state.trail, rows.seen, item, size)
            losses = _sift_moves(state, rows, item) | _LOST_MOVES
        else:
            losses = _sift_moves(state, rows, item) if losses & _LOST_TARGET else 0
        if not rows.live_count[item]:
            return False
        rows.losses[item] = losses
    for item in range(end - 1, first - 1, -1):
        if item + 1 < end and rows.losses[item + 1] & _LOST_SOURCE:
            rows.losses[item] |= _sift_moves(state, rows, item)
        if rows.losses[item] and not _keep_spelled(state, rows, item):
            return False
    return True


@kernel
def _sift_moves(state: Context, rows: AutomatonRows, item: int) -> int:
    first, variable, losses = rows.first_live[item], rows.variables[item], 0
    place, end = first, first + rows.live_count[item]
    state.search.work += 2 * (end - first)
    while place < end:
        move = rows.live[place]
        source = rows.first_source[item] + rows.source[move]
        target = rows.first_target[item] + rows.target[move]
        entering, leaving = rows.entering[source], rows.leaving[target]
        if entering and leaving and is_possible(state.domains, variable, rows.value[move]):
            place += 1
            continue
        end, losses = end - 1, losses | _LOST_MOVES
        rows.live[place], rows.live[end] = rows.live[end], move
        # A node that is cut off on one side is never counted on again.
        if entering:
            store(state.trail, rows.leaving, source, rows.leaving[source] - 1)
            losses |= 0 if rows.leaving[source] else _LOST_SOURCE
        if leaving:
            store(state.trail, rows.entering, target, rows.entering[target] - 1)
            losses |= 0 if rows.entering[target] else _LOST_TARGET
    if losses:
        state.search.work += 2 * (first + rows.live_count[item] - end)
        store(state.trail, rows.live_count, item, end - first)
    return losses


@kernel
def _keep_spelled(state: Context, rows: AutomatonRows, item: int) -> bool:
    domains, variable = state.domains, rows.variables[item]
    size, listed, low, high = domains.size[variable], has_words(domains, variable), INFINITY, -INFINITY
    if size == 1 and rows.seen[item] == 1:
        return bool(rows.live_count[item])
    state.search.work += rows.live_count[item]
    clear_marks(domains, variable)
    for place in range(rows.first_live[item], rows.first_live[item] + rows.live_count[item]):
        value = rows.value[rows.live[place]]
        if is_possible(domains, variable, value):
            low, high = min(low, value), max(high, value)
            if listed:
                mark(domains, variable, value)
    if not (keep_marked(state, variable) if listed else confine(state, variable, low, high)):
        return False
    if size == rows.seen[item] and size != domains.size[variable]:
        store(state.trail, rows.seen, item, domains.size[variable])
    return True
