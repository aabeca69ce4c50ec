"""The load of tasks over time, by a sweep."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence


def peak_load(tasks: Iterable[Sequence[int]]) -> int:
    """Each is a start, a length and a demand. Before the first starts, the load is 0."""
    changes: dict[int, int] = defaultdict(int)
    for start, length, demand in tasks:
        if length > 0:
            changes[start] += demand
            changes[start + length] -= demand
    return max(itertools.accumulate((changes[time] for time in sorted(changes)), initial=0))
