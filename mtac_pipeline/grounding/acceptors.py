"""Deterministic automata as dense tables, and how to make them minimal."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.support.arrays import Ints, Mask, filled, ranks
from mtac_pipeline.support.deadline import keep_time

DEAD = -1


@dataclass(frozen=True)
class Acceptor:
    """It begins in state 0."""

    moves: Ints
    """By state and letter: the next state, or DEAD."""
    finals: Mask

    @staticmethod
    def of_everything(letters: int) -> "Acceptor":
        return Acceptor(np.zeros((1, letters), dtype=np.int64), np.ones(1, dtype=np.bool_))

    @staticmethod
    def of_moves(moves: Ints, finals: Ints, values: Ints) -> "Acceptor":
        """From rows of a state, a value and the next state. Its letters are the positions in the ascending `values`."""
        source, value, target = moves[np.isin(moves[:, 1], values)].T
        states = ranks(np.concatenate([[0], source, target]))[0]
        table = np.full((len(states), len(values)), DEAD, dtype=np.int64)
        table[states.searchsorted(source), values.searchsorted(value)] = states.searchsorted(target)
        return Acceptor(table, np.isin(states, finals))

    def completed(self) -> "Acceptor":
        """With one more state, the last, which stands for DEAD."""
        size, letters = self.moves.shape
        moves = np.vstack([self.moves, filled(letters, DEAD)])
        return Acceptor(np.where(moves == DEAD, size, moves), np.append(self.finals, False))

    def complement(self) -> "Acceptor":
        whole = self.completed()
        return Acceptor(whole.moves, ~whole.finals).minimal()

    def minimal(self) -> "Acceptor":
        """Its states are numbered as they are first reached, so the same words give the same table."""
        whole = self.completed()
        block = _blocks(whole.moves[:, np.sort(distinct(whole.moves.T)[0])], whole.finals)
        if block[0] == block[-1]:
            return Acceptor(np.full_like(self.moves[:1], DEAD), whole.finals[-1:])
        number, kept = {block[-1]: DEAD, block[0]: 0}, [0]
        for state in kept:
            for target in whole.moves[state].tolist():
                if block[target] not in number:
                    number[block[target]] = len(kept)
                    kept.append(target)
        renamed = np.array([number.get(own, DEAD) for own in block])
        return Acceptor(renamed[whole.moves[kept]], whole.finals[kept])


def distinct(rows: Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal rows of a matrix, and the number of each row's set."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    return np.unique(whole, return_index=True, return_inverse=True)[1:]


def _blocks(moves: Ints, finals: Mask) -> list[int]:
    """Hopcroft's method, on a table with no DEAD in it. States get one number if they accept the same words."""
    entering: list[list[tuple[int, int]]] = [[] for _ in finals]
    for source, targets in enumerate(moves.tolist()):
        for letter, target in enumerate(targets):
            entering[target].append((letter, source))
    block: list[int] = finals.astype(np.int64).tolist()
    members, waiting = [set(side.nonzero()[0].tolist()) for side in (~finals, finals)], [1]
    while waiting:
        keep_time()
        sources: dict[int, list[int]] = defaultdict(list)
        for target in members[waiting.pop()]:
            for letter, source in entering[target]:
                sources[letter].append(source)
        for leading in sources.values():
            touched: dict[int, set[int]] = defaultdict(set)
            for source in leading:
                touched[block[source]].add(source)
            for old, part in touched.items():
                if len(part) < len(members[old]):
                    members[old] -= part
                    # The smaller half gets the new number, and it alone need split the others again.
                    if len(part) > len(members[old]):
                        members[old], part = part, members[old]
                    for state in part:
                        block[state] = len(members)
                    waiting.append(len(members))
                    members.append(part)
    return block
