"""Compiles the rules that slide along each line of decisions, and the automata stated on it, into one minimal automaton."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.analysis.windows import Sliding, Window, find_sliding
from mtac_pipeline.grounding.acceptors import DEAD, Acceptor, distinct
from mtac_pipeline.grounding.functional import Functional
from mtac_pipeline.support.arrays import Ints, filled
from mtac_pipeline.support.deadline import keep_time

MOST_STATES = 2000
"""A rule is left out of an automaton that it would take past this size, counted before states are merged."""


@dataclass(frozen=True)
class Lines:
    """Parallel lines of one family."""

    variables: Ints
    """A row for each line."""
    values: Ints
    automata: list[Acceptor]
    """Their letters are the positions in `values`."""
    which: Ints
    """Each line's automaton. Lines with the same rules share one."""


def find_lines(functional: Functional) -> list[Lines]:
    """Every solution is accepted on every line."""
    by_axis = defaultdict(list)
    for rule in find_sliding(functional):
        by_axis[rule.family.first, rule.stride].append(rule)
    return list(map(_compiled, by_axis.values()))


def _compiled(rules: list[Sliding]) -> Lines:
    values = np.asarray(rules[0].family.domain)
    automata, which = [Acceptor.of_everything(len(values))], defaultdict[int, int](int)
    for rule in sorted(rules, key=_priority):
        test, grown = _layers(rule.test) if isinstance(rule.test, Window) else rule.test, dict[int, int]()
        for first in rule.firsts.tolist():
            if (old := which[first]) not in grown:
                product = (
                    _product(automata[old], test) if isinstance(test, list) else _both(automata[old], test)
                )
                grown[old] = len(automata)
                automata.append(product.minimal() if product else automata[old])
            which[first] = grown[old]
    firsts = np.array(sorted(which))
    used, number = np.unique([which[first] for first in firsts.tolist()], return_inverse=True)
    variables = firsts[:, None] + rules[0].stride * np.arange(rules[0].length)
    return Lines(variables, values, [automata[one] for one in used], number)


def _priority(rule: Sliding) -> tuple[int, int]:
    """The rules that most lines have come first, so that their product is made once."""
    return -len(rule.firsts), rule.test.holds.ndim if isinstance(rule.test, Window) else 0


def _layers(window: Window) -> list[Ints]:
    """For each place: what is left to test after each value, by what was left before it. The last gives the truth.

    In each layer the last row is for a window that would have begun before the line, and so holds.
    """
    left, excused, layers = window.holds.astype(np.int64), 1, list[Ints]()
    for classes, size in zip(window.classes[::-1], window.holds.shape[::-1], strict=True):
        rows = left.reshape(-1, size)
        heads, left = distinct(rows)
        layers.insert(0, np.vstack([rows[heads], filled(size, excused)])[:, classes])
        excused = len(heads)
    return layers


def _product(acceptor: Acceptor, layers: list[Ints]) -> Acceptor | None:
    """A state is the automaton's, with what is left of each window that has begun. None if there are too many."""
    symbols, symbol_of = distinct(np.vstack([acceptor.moves, *layers]).T)
    steps = [table[:, symbols] for table in (acceptor.moves, *layers[1:])]
    fresh = np.array([[0, *(len(layer) - 1 for layer in layers[1:])]])
    numbers, moves = {tuple(fresh[0].tolist()): 0}, []
    while len(fresh):
        keep_time()
        state, *older, holds = (step[column].ravel() for step, column in zip(steps, fresh.T, strict=True))
        after = np.stack([state, np.tile(layers[0][0, symbols], len(fresh)), *older], axis=1)
        is_alive, known, targets = (state != DEAD) & (holds > 0), len(numbers), filled(len(state), DEAD)
        heads, number = distinct(after := after[is_alive])
        found = np.array(
            [numbers.setdefault(tuple(row), len(numbers)) for row in after[heads].tolist()], np.int64
        )
        if len(numbers) > MOST_STATES:
            return None
        targets[is_alive], fresh = found[number], after[heads][found >= known]
        moves.append(targets)
    finals = acceptor.finals[[state for state, *_ in numbers]]
    return Acceptor(np.concatenate(moves).reshape(len(numbers), -1)[:, symbol_of], finals)


def _both(one: Acceptor, other: Acceptor) -> Acceptor | None:
    """It accepts the words that both do. None if it has too many states."""
    pairs, moves = [(0, 0)], []
    numbers = {pairs[0]: 0}
    for state, other_state in pairs:
        keep_time()
        for pair in zip(one.moves[state].tolist(), other.moves[other_state].tolist(), strict=True):
            if DEAD not in pair and pair not in numbers:
                numbers[pair] = len(pairs)
                pairs.append(pair)
            moves.append(numbers.get(pair, DEAD))
        if len(pairs) > MOST_STATES:
            return None
    own, others = np.array(pairs).T
    return Acceptor(np.array(moves).reshape(len(pairs), -1), one.finals[own] & other.finals[others])
