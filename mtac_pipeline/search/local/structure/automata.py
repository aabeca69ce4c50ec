"""An automaton as a chain of look-ups that never dies, and counts the values that would have to change.

A state of the chain holds the automaton's states that the fewest changes so far can reach. Where a value suits none
of them, one rule is broken, and the chain goes on as if the value had been any other. So each fault costs where it
lies, and a move is felt only until the chain is back on its old track.
"""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.automaton import Automata, automaton_of
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.grounding.acceptors import DEAD, Acceptor, distinct
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.network import Network, Rules, is_zero
from mtac_pipeline.support.arrays import EMPTY, Ints, distinct_values, filled, owners, zeros
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import keep_time
from mtac_pipeline.support.index import KeyIndex

_SLACKS = (2, 0)
"""How many changes more than the fewest a state may take and still be kept. The first that fits is used."""
_MOST_STATES, _MOST_ENTRIES = 2000, 2_000_000
_FAR = 2**30
_WHERE = "the steps of the automata"


@dataclass(frozen=True)
class _Chain:
    moves: Ints
    """By state and letter: the next state, plus the number of states if the step is a fault."""
    missing: Ints
    """By state: how far it is from being final."""


def automaton_rules(network: Network, csp: Csp) -> Rules:
    block, rules = csp[Automata], Rules(0, EMPTY, EMPTY)
    heads, number = KeyIndex(
        [block.first, block.count, block.first_final, block.final_count], len(block)
    ).distinct()
    for own in range(len(heads)):
        words = block.where(number == own)
        rules += _rules(network, words, *automaton_of(next(words.rows()), csp))
    return rules


def _rules(network: Network, words: Automata, moves: Ints, finals: Ints) -> Rules:
    """For words of one automaton."""
    values = distinct_values(moves[:, 1])
    require("ground_size", len(values) * max(len(words.variables), len(distinct_values(moves[:, 0]))), _WHERE)
    if not len(values):
        return Rules(1, EMPTY, EMPTY)
    whole = Acceptor.of_moves(moves, finals, values)
    columns, letter = distinct(whole.moves.T)
    # Letter 0 is for the values that have no move.
    table = np.column_stack([filled(len(whole.moves), DEAD), whole.moves[:, columns]])
    chain = _chain(Acceptor(table, whole.finals).minimal())
    (states, width), size = chain.moves.shape, len(words.variables)
    steps = network.grow(zeros(size), filled(size, 2 * states - 1))
    step, position = owners(filled(size, len(values))), np.tile(np.arange(len(values)), size)
    read = Linear.of_literals(_has_value(network, words.variables[step], values[position]))
    later = np.delete(np.arange(size), words.start[:-1])
    before = Linear.of_variables(steps[later - 1]).scale(filled(len(later), width)).total(later, size)
    network.define(steps, gates.LOOKUP, before + read.scale(letter[position] + 1).total(step, size))
    network.place[steps] = network.store(np.tile(chain.moves.ravel(), 2))
    rules = Rules.of(terms.pack(steps, terms.AT_MOST, states - 1))
    if not chain.missing.any():
        return rules
    ends = network.grow(zeros(len(words)), filled(len(words), int(chain.missing.max())))
    network.define(ends, gates.LOOKUP, Linear.of_variables(steps[words.start[1:] - 1]))
    network.place[ends] = network.store(np.tile(chain.missing, 2))
    return rules + Rules.of(is_zero(network.add(gates.EXCESS, Linear.of_variables(ends))))


def _has_value(network: Network, nodes: Ints, values: Ints) -> Ints:
    """A value that is too large for a literal gets a node."""
    is_large = ~terms.fits(values)
    literals = terms.pack(nodes, terms.EQUAL, values * ~is_large)
    tests = network.add(gates.IS_ZERO, Linear.of_variables(nodes[is_large], -values[is_large]))
    literals[is_large] = terms.is_one(tests)
    return literals


def _chain(acceptor: Acceptor) -> _Chain:
    """If the sets of states are too many, it keeps only one state, and after a fault heads for a final one."""
    distance, moves = _distances(acceptor), acceptor.moves
    for slack in _SLACKS:
        if chain := _chain_of_sets(moves, distance, slack):
            return chain
    states = np.arange(len(moves))
    nearest = moves[states, np.append(distance, _FAR)[moves].argmin(axis=1)]
    mended = np.where(nearest == DEAD, states, nearest) + len(moves)
    return _Chain(np.where(moves == DEAD, mended[:, None], moves), distance)


def _distances(acceptor: Acceptor) -> Ints:
    """The fewest moves from each state to a final one, or 1 if there is no way."""
    entering: list[list[int]] = [[] for _ in acceptor.finals]
    for source, letter in np.argwhere(acceptor.moves != DEAD).tolist():
        entering[acceptor.moves[source, letter]].append(source)
    reached = acceptor.finals.nonzero()[0].tolist()
    distance = dict.fromkeys(reached, 0)
    for state in reached:
        for source in entering[state]:
            if source not in distance:
                distance[source] = distance[state] + 1
                reached.append(source)
    return np.array([distance.get(state, 1) for state in range(len(entering))])


def _chain_of_sets(moves: Ints, distance: Ints, slack: int) -> _Chain | None:
    """A state is a row of costs, one for each of the automaton's, less the least of them."""
    size, width = moves.shape
    is_stuck = (moves == DEAD).all(axis=1)
    targets = np.where(is_stuck[:, None], np.arange(size)[:, None], moves)
    source, letter = (targets != DEAD).nonzero()
    target, is_free = targets[source, letter], ~is_stuck[source]
    # The first value may be a switch, and to change that would excuse every fault at the price of one.
    change = np.where((source == 0) & (moves != 0).all(), slack + 1, 1)
    costs = [np.where(np.arange(size) == 0, 0, _FAR)]
    numbers, rows = {costs[0].tobytes(): 0}, []
    for cost in costs:
        keep_time()
        if len(costs) > _MOST_STATES or len(costs) * size * width > _MOST_ENTRIES:
            return None
        changed = filled(size, _FAR)
        np.minimum.at(changed, target, cost[source] + change)
        after = np.tile(changed, (width, 1))
        np.minimum.at(after, (letter[is_free], target[is_free]), cost[source[is_free]])
        least = after.min(axis=1, keepdims=True)
        for row, is_fault in zip(
            np.where(after - least > slack, _FAR, after - least), least[:, 0] > 0, strict=True
        ):
            rows.append((numbers.setdefault(row.tobytes(), len(costs)), is_fault))
            costs += [row] * (rows[-1][0] == len(costs))
    following, faults = np.array(rows, dtype=np.int64).T
    return _Chain(
        (following + faults * len(costs)).reshape(-1, width), (np.array(costs) + distance).min(axis=1)
    )
