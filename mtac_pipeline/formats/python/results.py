"""A solution as a DataFrame for each decision."""

import datetime
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtac_pipeline.formats.indexing import headings_of
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import set_columns
from mtac_pipeline.language.types import NAMES, Type

Indices = dict[str, list[tuple[str, str]]]
"""For each decision, the name of each set that indexes it, and how a solution has its elements: "name", "int" or "row"."""

_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?: [0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?")


def indices_of(instance: Instance) -> Indices:
    spec, found = instance.spec, Indices()
    for name, find in ({} if instance.problem else spec.finds).items():
        types = [one for axis in find.axes for one in set_columns(spec.declarations[axis]) or ()]
        forms = [
            "row" if len(types) > len(find.axes) else "name" if _is_text(instance, one) else "int"
            for one in types
        ]
        found[name] = list(zip(headings_of(spec, find.axes), forms, strict=True))
    return found


def _is_text(instance: Instance, type_: Type) -> bool:
    """The integers of an ordered set may be held as names too."""
    return any(
        name == NAMES or isinstance(instance.names[int(np.asarray(instance.values[name])[0])], str)
        for name in instance.kinds.named(type_.origins)
    )


def as_frames(solution: Mapping[str, Any], indices: Indices) -> dict[str, Any]:
    """With no `indices`, the solution is that of a whole problem, and has a value for each variable."""
    try:
        import pandas
    except ImportError:
        raise ImportError("a result as DataFrames needs pandas: pip install pandas") from None
    if not indices:
        solution, indices = {"x": solution}, {"x": [("Variable", "name")]}
    return {name: _frame(pandas, name, solution[name], sets) for name, sets in indices.items()}


def _frame(pandas: Any, name: str, nested: Any, sets: Sequence[tuple[str, str]]) -> Any:
    if sets and sets[0][1] == "row":
        *keys, last = (_with_dates(pandas, [row[at] for row in nested]) for at in range(len(sets) + 1))
        return pandas.DataFrame(
            {name: last}, index=pandas.MultiIndex.from_arrays(keys, names=[axis for axis, _ in sets])
        )
    values, levels = [nested], []
    for axis, form in sets:
        first = values[0] if values else []
        labels = (
            [key if form == "name" else int(key) for key in first]
            if isinstance(first, Mapping)
            else range(len(first))
        )
        levels.append(pandas.Index(_with_dates(pandas, labels), name=axis))
        values = [inner for one in values for inner in (one.values() if isinstance(one, Mapping) else one)]
    if len(levels) < 2:
        return pandas.DataFrame({name: _with_dates(pandas, values)}, index=levels[0] if levels else None)
    *side, top = levels
    index = side[0] if len(side) == 1 else pandas.MultiIndex.from_product(side)
    cells = _with_dates(pandas, values)
    rows = [cells[at * len(top) : (at + 1) * len(top)] for at in range(len(index))]
    return pandas.DataFrame(rows, index=index, columns=top)


def _with_dates(pandas: Any, labels: Sequence[Any]) -> Sequence[Any]:
    """As Timestamps, if all are dates."""
    if not all(isinstance(label, str) and _DATE.fullmatch(label) for label in labels):
        return labels
    try:
        return [pandas.Timestamp(datetime.datetime.fromisoformat(label)) for label in labels]
    except ValueError:
        return labels
