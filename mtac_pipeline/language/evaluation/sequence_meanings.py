"""Whether a sequence matches a pattern, and how long its runs are. No automaton is made."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from mtac_pipeline.language.patterns import Alternatives, InTurn, OneOf, Pattern, Repeat
from mtac_pipeline.support.deadline import keep_time


def runs_are_at_most(conditions: Sequence[int], length: int) -> bool:
    return all(len(list(run)) <= length for holds, run in groupby(conditions, bool) if holds)


def runs_are_at_least(conditions: Sequence[int], length: int) -> bool:
    """The first and the last run may go on outside the sequence."""
    runs = [(holds, len(list(run))) for holds, run in groupby(conditions, bool)]
    return all(size >= length for holds, size in runs[1:-1] if holds)


def is_match(pattern: Pattern, mentioned: Sequence[int], values: Sequence[int]) -> bool:
    return bool(_Matcher(mentioned, values).ends(pattern, 1) >> len(values))


class _Matcher:
    """A set of positions in the sequence is the bits of an integer.

    A repeated group is matched at most once from each position, so the cost is polynomial however groups nest.
    """

    def __init__(self, mentioned: Sequence[int], values: Sequence[int]) -> None:
        self._mentioned, self._size = mentioned, len(values)
        self._holding: dict[int, int] = defaultdict(int)
        self._known: dict[tuple[int, int], int] = {}
        for position, value in enumerate(values):
            self._holding[value] |= 1 << position

    def ends(self, pattern: Pattern, starts: int) -> int:
        """Where a match can end, if it begins at one of `starts`."""
        found = 0
        match pattern:
            case OneOf(members, negated):
                for member in members:
                    found |= self._holding[self._mentioned[member]]
                return (starts & (found ^ ((1 << self._size) - 1) if negated else found)) << 1
            case InTurn(items):
                for item in items:
                    starts = starts and self.ends(item, starts)
                return starts
            case Alternatives(items):
                for item in items:
                    found |= self.ends(item, starts)
                return found
        return self._repeated(pattern, starts)

    def _repeated(self, pattern: Repeat, starts: int) -> int:
        # After more turns than there are elements, another turn changes nothing.
        for _ in range(min(pattern.least, self._size + 1)):
            starts = starts and self._turn(pattern.item, starts)
        found, turns = starts, pattern.least
        while starts and turns != pattern.most:
            starts = self._turn(pattern.item, starts) & ~found
            found, turns = found | starts, turns + 1
        return found

    def _turn(self, item: Pattern, starts: int) -> int:
        if isinstance(item, OneOf):
            return self.ends(item, starts)
        keep_time()
        found = 0
        while starts:
            lowest = starts & -starts
            key = id(item), lowest.bit_length()
            if key not in self._known:
                self._known[key] = self.ends(item, lowest)
            found, starts = found | self._known[key], starts ^ lowest
        return found
