"""A solution as a grid, such as a roster: for a decision with two indices and few values, or a 0-1 one with three."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtac_pipeline.csp.model import Family
from mtac_pipeline.experiment.solved import Solved, is_quantity, value_label
from mtac_pipeline.language.nesting import Axis
from mtac_pipeline.language.spec import GivenTable
from mtac_pipeline.reporting.grids import SYMBOLS
from mtac_pipeline.support.arrays import Ints

_MOST_ROWS, _MOST_COLUMNS = 200, 400


def grid_of(solved: Solved, has_schedule: bool) -> dict[str, Any] | None:
    """Of the largest decision that makes one. A large grid is cut down to its first rows and columns."""
    families = [one for one in solved.declared.csp.families if _has_the_shape(one)]
    for family in sorted(families, key=lambda one: -one.count):
        if is_quantity(family) and (has_schedule or _holds_times(solved, family)):
            continue
        axes, entries = list(family.axes), np.array(_listed(solved.solution[family.name], family.axes))
        cells, labels, idle = (
            _by_value(solved, family, entries) if len(axes) == 2 else _by_flags(entries, axes)
        )
        if not 1 < len(labels) <= len(SYMBOLS):
            continue
        # Names are read more easily beside rows, and numbers mostly count days or periods.
        if isinstance(axes[1].labels[0], str) and not isinstance(axes[0].labels[0], str):
            axes, cells = axes[::-1], cells.T
        return {
            "decision": family.name,
            "axes": [axis.name for axis in axes],
            "size": list(cells.shape),
            "rows": list(map(str, axes[0].labels[:_MOST_ROWS])),
            "columns": list(map(str, axes[1].labels[:_MOST_COLUMNS])),
            "values": labels,
            "idle": _commonest(Counter(cells.ravel().tolist())) if idle is None else idle,
            "cells": [
                "".join(SYMBOLS[at] for at in row) for row in cells[:_MOST_ROWS, :_MOST_COLUMNS].tolist()
            ],
        }
    return None


def _has_the_shape(family: Family) -> bool:
    if sum(len(axis.labels) > 1 for axis in family.axes) < 2 or not family.count:
        return False
    if len(family.axes) == 3:
        return family.names is None and len(family.domain) == 2 and list(family.domain) == [0, 1]
    return len(family.axes) == 2 and len(family.domain) <= len(SYMBOLS)


def _holds_times(solved: Solved, family: Family) -> bool:
    timing = solved.known_timing
    return bool(
        timing and ((timing.times >= family.first) & (timing.times < family.first + family.count)).any()
    )


def _listed(nested: Any, axes: Sequence[Axis]) -> list[Any]:
    entries = [nested[str(label)] for label in axes[0].labels] if isinstance(nested, Mapping) else nested
    return entries if len(axes) == 1 else [_listed(entry, axes[1:]) for entry in entries]


def _by_value(solved: Solved, family: Family, entries: Ints) -> tuple[Ints, list[str], int | None]:
    """For each cell a position among the labels, the labels, and the position of the idle one if that is known."""
    used, cells = np.unique(entries, return_inverse=True)
    labels, idle = list(map(str, used.tolist())), _idle_value(solved, family)
    return cells.reshape(entries.shape), labels, labels.index(idle) if idle in labels else None


def _idle_value(solved: Solved, family: Family) -> str | None:
    """The 0 of a 0-1 decision, a lone value below zero, or the value for which most given tables hold only zeros."""
    domain, instance = np.array(family.domain), solved.instance
    if family.names is None and (domain.tolist() == [0, 1] or (domain < 0).sum() == 1):
        return str(domain[0])
    within, blank = instance.spec.finds[family.name].domain.columns[0].within, Counter[str]()
    for name, table in instance.spec.givens.items():
        if isinstance(table, GivenTable) and table.values is None:
            for at in (at for at, axis in enumerate(table.axes) if axis in within):
                (elements,) = solved.declared.data.named(table.axes[at]).columns
                entries = np.moveaxis(np.asarray(instance.values[name]), at, 0).reshape(len(elements), -1)
                blank.update(value_label(family, value) for value in elements[~entries.any(axis=1)].tolist())
    return _commonest(blank)


def _commonest(counts: Counter[Any]) -> Any:
    """None if two are level."""
    first = counts.most_common(2)
    return first[0][0] if first and (len(first) == 1 or first[0][1] > first[1][1]) else None


def _by_flags(flags: Ints, axes: list[Axis]) -> tuple[Ints, list[str], int | None]:
    """The same, for 0-1 decisions. It takes the index that gives the values out of `axes`.

    That is the shortest along which no two are 1, or else the shortest, and a cell may then have several.
    """

    def standing(at: int) -> tuple[bool, bool, int, int]:
        size = flags.shape[at]
        return size > len(SYMBOLS), bool(flags.sum(axis=at).max() > 1), size, -at

    at = min(range(3), key=standing)
    names, flags = axes.pop(at).labels, np.moveaxis(flags, at, 2)
    packed = np.ascontiguousarray(np.packbits(flags[..., ::-1].astype(np.bool_), axis=2))
    keys = packed.view(f"V{packed.shape[2]}").ravel()
    _, heads, cells = np.unique(keys, return_index=True, return_inverse=True)
    kinds = flags.reshape(len(keys), -1)[heads[: len(SYMBOLS) + 1]]
    labels = ["+".join(str(names[one]) for one in kind.nonzero()[0].tolist()) or "none" for kind in kinds]
    return cells.reshape(flags.shape[:2]), labels, None if kinds[0].any() else 0
