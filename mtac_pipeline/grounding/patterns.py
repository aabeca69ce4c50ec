"""Compiles a pattern to its minimal automaton, by Thompson's construction and then by subsets."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mtac_pipeline.grounding.acceptors import DEAD, Acceptor
from mtac_pipeline.language.patterns import Alternatives, InTurn, OneOf, Pattern, Repeat
from mtac_pipeline.support.deadline import keep_time

_END = 0
_STEPS_PER_STATE = 100
"""So many steps of work count as one more state, since a state may be a large set or have many moves."""


def compile_pattern(
    pattern: Pattern, letter_of: Sequence[int | None], letters: int, require: Callable[[float], None]
) -> Acceptor:
    """`letter_of` is by mentioned element, and None for one that cannot occur. `require` refuses too many states."""
    require(_elements(pattern))
    return _Compiler(letter_of, letters, require).deterministic(pattern).minimal()


def _elements(pattern: Pattern) -> int:
    """With every count written out."""
    match pattern:
        case InTurn(items) | Alternatives(items):
            return sum(map(_elements, items))
        case Repeat(item, least, most):
            return _elements(item) * max(least, most or 1)
    return 1


class _Compiler:
    """A *spot* is a state of the automaton that is not deterministic. It reads an element, or only leads to others."""

    def __init__(
        self, letter_of: Sequence[int | None], letters: int, require: Callable[[float], None]
    ) -> None:
        self._letter_of, self._letters, self._require = letter_of, letters, require
        self._reads: list[OneOf | None] = [None]
        self._leads: list[list[int]] = [[]]
        self._taken: dict[OneOf | None, list[int]] = {None: []}
        """The letters that each element stands for."""
        self._states: list[frozenset[int]] = []
        self._numbers: dict[frozenset[int], int] = {}
        self._steps = 0

    def deterministic(self, pattern: Pattern) -> Acceptor:
        self._state([self._entry(pattern, _END)])
        rows = []
        for spots in self._states:
            targets: dict[int, list[int]] = defaultdict(list)
            for spot in spots:
                self._spend(len(self._taken[self._reads[spot]]))
                for letter in self._taken[self._reads[spot]]:
                    targets[letter] += self._leads[spot]
            self._spend(self._letters)
            keys = [tuple(targets[letter]) for letter in range(self._letters)]
            reached = {key: self._state(key) if key else DEAD for key in dict.fromkeys(keys)}
            rows.append([reached[key] for key in keys])
        return Acceptor(np.array(rows, dtype=np.int64), np.array([_END in spots for spots in self._states]))

    def _spend(self, steps: int) -> None:
        before, self._steps = self._steps, self._steps + steps
        if self._steps // _STEPS_PER_STATE > before // _STEPS_PER_STATE:
            keep_time()
            self._require(self._steps // _STEPS_PER_STATE)

    def _spot(self, leads: list[int], reads: OneOf | None = None) -> int:
        self._spend(1)
        if reads and reads not in self._taken:
            self._spend(self._letters)
            listed = {self._letter_of[member] for member in reads.members}
            self._taken[reads] = [one for one in range(self._letters) if (one in listed) != reads.negated]
        self._reads.append(reads)
        self._leads.append(leads)
        return len(self._leads) - 1

    def _entry(self, pattern: Pattern, after: int) -> int:
        """A spot from which just the pattern's words lead to `after`."""
        match pattern:
            case OneOf():
                return self._spot([after], pattern)
            case Alternatives(items):
                return self._spot([self._entry(item, after) for item in items])
            case InTurn(items):
                for item in reversed(items):
                    after = self._entry(item, after)
                return after
        entry, copies = after, pattern.least
        if pattern.most is None:
            again = self._spot([after])
            self._leads[again].append(self._entry(pattern.item, again))
            entry, copies = (self._leads[again][-1], copies - 1) if copies else (again, 0)
        for _ in range((pattern.most or pattern.least) - pattern.least):
            entry = self._spot([self._entry(pattern.item, entry), after])
        for _ in range(copies):
            entry = self._entry(pattern.item, entry)
        return entry

    def _state(self, spots: Iterable[int]) -> int:
        """The number of the set that these lead to without reading."""
        seen, waiting = set(spots), list(spots)
        for spot in waiting:
            if not self._reads[spot]:
                fresh = set(self._leads[spot]) - seen
                seen |= fresh
                waiting += fresh
        self._spend(len(waiting))
        members = frozenset(spot for spot in seen if self._reads[spot] or spot == _END)
        if members not in self._numbers:
            self._spend(_STEPS_PER_STATE)
            self._numbers[members] = len(self._states)
            self._states.append(members)
        return self._numbers[members]
