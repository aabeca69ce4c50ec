"""Finds the rows of a loop at which a large table that is mostly zero is not, without visiting the others."""

from collections import defaultdict

import numpy as np

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.guards import Names
from mtac_pipeline.language.evaluation.store import Bindings, Row, Store

_CELLS_PER_ENTRY = 16
"""A table that is denser than this is left to the other shortcuts."""


class NonZeros:
    """A row is kept if the entry is not zero for some values of the variables that later loops bind."""

    def __init__(self, entry: s.Lookup, loop: s.For, scope: Names) -> None:
        assert isinstance(loop.source, s.NamedSet)
        names = [next(iter(index.free)) for index in entry.indices]
        self._entry, self._source, self._known = (
            entry,
            loop.source.name,
            [one for one in names if one in scope],
        )
        self._axes = [names.index(name) for name in (*self._known, *loop.targets)]

    def rows(self, bound: Bindings, store: Store) -> list[Row] | None:
        """In the loop's order. None if the table is not sparse."""
        found = store.remember(self, (), self._index, store)
        return None if found is None else found[0].get(tuple([bound[name] for name in self._known]), [])

    def _index(self, store: Store) -> tuple[dict[Row, list[Row]]] | None:
        """In a tuple, since the store forgets what is long, and this is needed whole."""
        sets = [store.elements(axis) for axis in self._entry.axes]
        table = np.reshape(store.instance.values[self._entry.name], list(map(len, sets)))
        if np.count_nonzero(table) * _CELLS_PER_ENTRY > table.size:
            return None
        places = np.nonzero(table)
        columns = [[sets[axis][at] for at in places[axis].tolist()] for axis in self._axes]
        order = {element: at for at, element in enumerate(store.elements(self._source))}
        found: dict[Row, list[Row]] = defaultdict(list)
        cells = {
            cell for cell in store.visit(zip(*columns, strict=True), len(columns[0])) if cell[-1] in order
        }
        for *key, element in sorted(cells, key=lambda cell: order[cell[-1]]):
            found[tuple(key)].append((element,))
        return (found,)
