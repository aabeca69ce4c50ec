"""Finding rows by key, for many keys at once."""

from collections.abc import Sequence

import numpy as np

from mtac_pipeline.csp.arrays import Ints, group, run_heads, zeros


class _Ranks:
    """Maps a column's values into 0 to size-1, keeping their order. Any other value maps to no row."""

    def __init__(self, column: Ints) -> None:
        self.low = int(column.min()) if len(column) else 0
        self.size = int(column.max()) - self.low + 1 if len(column) else 0
        self.sparse = np.unique(column) if self.size > 4 * len(column) + 64 else None
        if self.sparse is not None:
            self.size = len(self.sparse)

    def __call__(self, values: Ints) -> Ints:
        if self.sparse is None:
            # Seen as unsigned, a value below the range is above it.
            return np.minimum((values - self.low).view(np.uint64), self.size).view(np.int64)
        at = np.minimum(self.sparse.searchsorted(values), self.size - 1)
        return np.where(self.sparse[at] == values, at, self.size)


class KeyIndex:
    """The rows of some columns, sorted, with the place of each key in that order."""

    def __init__(self, columns: Sequence[Ints], rows: int) -> None:
        self._ranks = [_Ranks(column) for column in columns]
        self._merges: list[_Ranks] = []
        keys = self._keys(columns, rows)
        last = [*self._ranks[:1], *self._merges][-1:]
        self.order, self._start = group(keys, (last[0].size if last else 0) + 1)
        self._sorted_keys = keys[self.order]

    def _keys(self, columns: Sequence[Ints], rows: int) -> Ints:
        if not columns:
            return zeros(rows)
        keys = self._ranks[0](columns[0])
        for step, (ranks, column) in enumerate(zip(self._ranks[1:], columns[1:], strict=True)):
            pairs = keys * (ranks.size + 1) + ranks(column)
            if step == len(self._merges):
                self._merges.append(_Ranks(pairs))
            keys = self._merges[step](pairs)
        return keys

    def find(self, columns: Sequence[Ints], rows: int) -> tuple[Ints, Ints]:
        """For each key: where its rows begin in `order`, and how many there are."""
        keys = self._keys(columns, rows)
        first = self._start[keys]
        return first, self._start[keys + 1] - first

    def distinct(self) -> tuple[Ints, Ints]:
        """The first row with each key, in key order, and for every row the number of its key."""
        heads = run_heads(self._sorted_keys)
        number = np.empty_like(self.order)
        number[self.order] = heads.cumsum() - 1
        return self.order[heads], number


def distinct_rows(columns: Sequence[Ints]) -> list[Ints]:
    """The rows, sorted, without repeats."""
    first, _ = KeyIndex(columns, len(columns[0])).distinct()
    return [column[first] for column in columns]
