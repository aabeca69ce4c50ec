"""Finds the place of each entry in a table that is given by rows or by keys, and may leave entries out."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mtac_pipeline.language.cells import Where, is_blank
from mtac_pipeline.language.nesting import Axis, flatten, is_list
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief

Placed = dict[int, tuple[Any, Where]]
"""By its place in row order: an entry, and a way to name it in a message."""
_Path = tuple[Any, ...]


def every_entry(nested: Any, axes: Sequence[Axis], where: str) -> Iterator[tuple[Any, Where]]:
    """As `flatten`, but an axis may be a relation, and a key may be a tuple."""
    has_relation = any(axis.width > 1 for axis in axes)
    if not has_relation and not (
        axes and isinstance(nested, Mapping) and isinstance(next(iter(nested), 0), tuple)
    ):
        return flatten(nested, axes, where)
    found = (
        sparse_entries(nested, axes, where, lambda entry, _: entry)
        if has_relation
        else _by_keys(nested, axes, where)
    )
    for offset in range(min(len(found) + 1, math.prod(len(axis.labels) for axis in axes))):
        if offset not in found:
            raise InputError(f"{where}: has no entry for [{', '.join(map(repr, _path_at(offset, axes)))}]")
    return (found[offset] for offset in range(len(found)))


def _path_at(offset: int, axes: Sequence[Axis]) -> _Path:
    path: _Path = ()
    for axis in reversed(axes):
        offset, at = divmod(offset, len(axis.labels))
        path = (*axis.row(at), *path)
    return path


def sparse_entries(
    nested: Any, axes: Sequence[Axis], where: str, read: Callable[[Any, Where], Any]
) -> Placed:
    """From rows that end in the value, or from nested lists and objects. `read` helps to tell which they are."""
    if not (axes and is_list(nested)) or not all(
        is_list(row) and not any(map(is_list, row)) for row in nested[:1]
    ):
        return _by_keys(nested, axes, where)
    shape = [len(axis.labels) for axis in axes]
    if len(shape) != 2 or shape != [len(nested), *{len(row) if is_list(row) else -1 for row in nested}]:
        return _by_rows(nested, axes, where)
    if shape[1] != sum(axis.width for axis in axes) + 1 or isinstance(nested, np.ndarray):
        return _by_keys(nested, axes, where)
    readings, errors = [], []
    for way in (_by_rows, _by_keys):
        try:
            for entry, here in (found := way(nested, axes, where)).values():
                _ = is_blank(entry) or read(entry, here)
            readings.append(found)
        except InputError as error:
            errors.append(error)
    if len(readings) > 1:
        raise InputError(
            f"{where}: these lists could be the whole table, or rows that end in a value; "
            f"to tell which, write it as an object with a key for each element of {axes[0].name}"
        )
    if not readings:
        raise errors[0]
    return readings[0]


def _by_rows(rows: Sequence[Any], axes: Sequence[Axis], where: str) -> Placed:
    width, found = sum(axis.width for axis in axes), Placed()
    for position, row in enumerate(in_time(rows)):

        def here(position: int = position, row: Any = row) -> str:
            return f"{where}[{position}] = {brief(row)}"

        if not is_list(row) or len(row) != width + 1:
            raise InputError(
                f"{here()}: expected a row of {width + 1}: ({', '.join(axis.name for axis in axes)}, value)"
            )
        _place(found, tuple(row[:-1]), row[-1], axes, here)
    return found


def _by_keys(nested: Any, axes: Sequence[Axis], where: str) -> Placed:
    """From objects and lists, nested in any way. A null leaves out all that would be under it."""
    starts, found = {sum(axis.width for axis in axes[:at]): axis for at, axis in enumerate(axes)}, Placed()
    width = sum(axis.width for axis in axes)

    def visit(inner: Any, path: _Path) -> None:
        def here() -> str:
            return where + "".join(f"[{label!r}]" for label in path)

        axis = starts.get(len(path))
        if len(path) > width:
            raise InputError(f"{here()}: has {len(path)} indices, not {width}")
        if len(path) == width:
            _place(found, path, inner, axes, here)
        elif isinstance(inner, Mapping):
            for key, entry in in_time(inner.items()):
                if axis and axis.width == 1 and not isinstance(key, tuple) and axis.find([key]) is None:
                    raise InputError(f"{here()}: the key {axis.lacks(key)}")
                visit(entry, path + (key if isinstance(key, tuple) else (key,)))
        elif is_list(inner) and axis:
            if len(inner) != len(axis.labels):
                raise InputError(
                    f"{here()}: has {len(inner)} entries, but {axis.name} has {len(axis.labels)}"
                )
            for at, entry in enumerate(in_time(inner)):
                visit(entry, path + axis.row(at))
        elif inner is not None:
            raise InputError(f"{here()}: expected a list or an object, not {brief(inner)}")

    visit(nested, ())
    return found


def _place(found: Placed, path: _Path, entry: Any, axes: Sequence[Axis], here: Where) -> None:
    offset = start = 0
    for axis in axes:
        row, start = path[start : start + axis.width], start + axis.width
        if (at := axis.find(row)) is None:
            raise InputError(f"{here()}: {axis.lacks(row if axis.width > 1 else row[0])}")
        offset = offset * len(axis.labels) + at
    if offset in found:
        raise InputError(
            f"{here()}: this entry is given twice; it is also at {found[offset][1]().rpartition(': ')[2]}"
        )
    found[offset] = entry, here
