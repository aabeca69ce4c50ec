"""Posts automata and decision diagrams, made deterministic so that each step's state follows from the values."""

from collections import defaultdict

import numpy as np

from mtac_pipeline.constraints.automaton import Automata
from mtac_pipeline.grounding.algebra import Spend
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.problem.model import Automaton
from mtac_pipeline.support.arrays import Ints, filled


def add_automata(builder: Builder, automaton: Automaton, variables: Ints, spend: Spend) -> None:
    """Each row of the matrix of variables spells a word that the automaton accepts. No word is empty."""
    size, length = variables.shape
    if len({move[:2] for move in automaton.moves}) < len(automaton.moves):
        automaton = _deterministic(automaton, length, spend)
    moves, finals = (np.array(sorted(own), dtype=np.int64) for own in (automaton.moves, automaton.final))
    add_words(builder, moves.reshape(-1, 3), finals, filled(size, length), variables.ravel())


def add_words(builder: Builder, moves: Ints, finals: Ints, lengths: Ints, variables: Ints) -> None:
    """For words of these lengths, none zero, and a deterministic automaton. Equal automata are stored once."""
    if len(lengths):
        stored = builder.add_tuples(list(moves.T)), len(moves), builder.add_tuples([finals]), len(finals)
        builder.add(Automata(lengths, variables, *(filled(len(lengths), one) for one in stored)))


def _deterministic(automaton: Automaton, length: int, spend: Spend) -> Automaton:
    """For words of one length. A state is a set of the automaton's, at one step, from which acceptance is possible."""
    leaving, entering = defaultdict(list), defaultdict(set)
    for source, value, target in automaton.moves:
        leaving[source].append((value, target))
        entering[target].add(source)
    useful = [set(automaton.final)]
    for _ in range(length - 1):
        useful.append(set().union(*map(entering.__getitem__, useful[-1])))
        spend(len(useful[-1]))
    moves, states, count = list[tuple[int, int, int]](), {frozenset([0]): 0}, 1
    for wanted in reversed(useful):
        reached = dict[frozenset[int], int]()
        for members, number in states.items():
            targets = defaultdict(set)
            for member in members:
                for value, target in leaving[member]:
                    if target in wanted:
                        targets[value].add(target)
            # A set of states takes far more room than a case does.
            spend(16 * sum(map(len, targets.values())))
            moves += [
                (number, value, reached.setdefault(frozenset(to), count + len(reached)))
                for value, to in targets.items()
            ]
        states, count = reached, count + len(reached)
    return Automaton(tuple(moves), frozenset(states.values()))
