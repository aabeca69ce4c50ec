"""Compiles the rules that slide along each line of decisions into one minimal automaton."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.analysis.windows import Sliding, Window, find_sliding
from mtac_pipeline.grounding.functional import Functional
from mtac_pipeline.support.arrays import Ints, filled, zeros
from mtac_pipeline.support.deadline import keep_time

DEAD = -1
MOST_STATES = 2000
"""A rule is left out of an automaton that it would take past this size, counted before states are merged."""


@dataclass(frozen=True)
class Lines:
    """Parallel lines of one family. An automaton begins in state 0, and accepts in every state."""

    variables: Ints
    """A row for each line."""
    values: Ints
    automata: list[Ints]
    """By state and position in `values`: the next state, or DEAD."""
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
    automata, which = [np.zeros((1, len(values)), dtype=np.int64)], defaultdict[int, int](int)
    # The rules that most lines have come first, so that their product is made once.
    for rule in sorted(rules, key=lambda rule: (-len(rule.firsts), rule.window.holds.ndim)):
        layers, grown = _layers(rule.window), dict[int, int]()
        for first in rule.firsts.tolist():
            if (old := which[first]) not in grown:
                product = _product(automata[old], layers)
                grown[old] = len(automata)
                automata.append(automata[old] if product is None else _minimal(product))
            which[first] = grown[old]
    firsts = np.array(sorted(which))
    used, number = np.unique([which[first] for first in firsts.tolist()], return_inverse=True)
    variables = firsts[:, None] + rules[0].stride * np.arange(rules[0].length)
    return Lines(variables, values, [automata[one] for one in used], number)


def distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal rows of a matrix, and the number of each row's set."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    return np.unique(whole, return_index=True, return_inverse=True)[1:]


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


def _product(automaton: Ints, layers: list[Ints]) -> Ints | None:
    """A state is the automaton's, with what is left of each window that has begun. None if there are too many."""
    symbols, symbol_of = distinct(np.vstack([automaton, *layers]).T)
    steps = [table[:, symbols] for table in (automaton, *layers[1:])]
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
    return np.concatenate(moves).reshape(len(numbers), -1)[:, symbol_of]


def _minimal(automaton: Ints) -> Ints:
    """Splits the states until those that are still together lead to the same sets."""
    label, count = zeros(len(automaton)), 0
    while count <= label.max():
        count = label.max() + 1
        heads, label = distinct(np.column_stack([label, np.append(label, DEAD)[automaton]]))
    return np.append(heads.argsort().argsort()[label], DEAD)[automaton[np.sort(heads)]]
