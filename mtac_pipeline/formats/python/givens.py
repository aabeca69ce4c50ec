"""An instance from a dictionary whose values are as a Python program holds them."""

import datetime
from collections import Counter
from collections.abc import Callable, ItemsView, Iterable, Iterator, KeysView, Mapping, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mtac_pipeline.formats.indexing import Indexing
from mtac_pipeline.formats.python.frames import Entries, Reading
from mtac_pipeline.formats.python.labels import Target, is_called, keys_of
from mtac_pipeline.formats.python.values import (
    ConversionError,
    as_list,
    is_pandas,
    plain,
    plain_list,
    require_known,
)
from mtac_pipeline.language.binding import Deferred, bind
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.nesting import Axis, tidied
from mtac_pipeline.language.spec import GivenRelation, GivenSet, GivenTable, Spec
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief

_NAME = "the instance"
_AS_THEY_ARE = frozenset({int, str})


def bind_objects(spec: Spec, data: Mapping[Any, Any], parameters: Mapping[str, Any] | None) -> Instance:
    """Tables and relations are converted once the elements of their sets are known."""
    givens, converted, indexes = spec.givens, dict(data), dict[str, Any]()
    loose = {name.casefold(): given for name, given in givens.items() if name not in data}
    for key, value in data.items():
        given = givens.get(key) or loose.get(tidied(str(key)).casefold())
        if given and not isinstance(given, GivenTable) and is_pandas(value, "Series", "DataFrame"):
            indexes[given.name] = value.index
        if isinstance(given, GivenSet):
            with _about(given.name):
                converted[key] = _set(value, given)
        elif given:
            converted[key] = Deferred(partial(_read, spec, given, value, indexes))
    return bind(spec, converted, _NAME, parameters)


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except ConversionError as error:
        raise InputError(f"{_NAME}: {name}: {error}") from None


def _set(value: Any, given: GivenSet) -> Any:
    name = given.name
    if isinstance(value, range):
        return value
    if is_pandas(value, "DataFrame"):
        offers = [key.source for key in keys_of(value.index) if is_called(key.name, name)]
        offers += [column for heading, column in value.items() if is_called(heading, name)]
        if len(offers) != 1:
            raise ConversionError("a set is not a DataFrame; give its .index, its .columns or one column")
        value = offers[0]
    if is_pandas(value, "MultiIndex"):
        raise ConversionError("a set holds no tuples; give one level, with .unique(level=...)")
    if isinstance(value, Mapping):
        raise ConversionError("a set is a count or a list, not a dictionary; give its .keys()")
    if isinstance(value, Set) and not isinstance(value, KeysView):
        if given.ordered:
            raise ConversionError(
                "an ordered set needs an order, which a Python set lacks; give a list, or sorted(...)"
            )
        return set(map(_single, value))
    if (items := as_list(value)) is None:
        return _single(value)
    labels = items if _is_plain(items) else list(map(_single, in_time(items)))
    if is_pandas(value, "Series", "Index") and None in labels:
        raise ConversionError("one of its elements is blank; leave it out with .dropna()")
    if is_pandas(value, "Series", "Index") and not value.is_unique:
        [(twice, _)] = Counter(map(brief, labels)).most_common(1)
        raise ConversionError(f"{twice} is listed twice; keep one of each with .unique()")
    return labels


def _is_plain(items: Iterable[Any]) -> bool:
    return _AS_THEY_ARE.issuperset(map(type, items))


def _single(value: Any) -> Any:
    if type(value) in _AS_THEY_ARE:
        return value
    if is_pandas(value, "Series", "Index", "DataFrame") or (isinstance(value, np.ndarray) and value.ndim):
        raise ConversionError(
            f"expected one value, not a whole {type(value).__name__} of the shape {value.shape}; "
            "take out the value with .item(), or drop an axis with .squeeze()"
        )
    require_known(found := plain(value))
    return found


def _read(
    spec: Spec,
    given: GivenRelation | GivenTable,
    value: Any,
    indexes: Mapping[str, Any],
    axis_named: Callable[[str], Axis],
) -> Any:
    indexing = Indexing(spec, given.axes, axis_named)
    targets = [Target(axis, indexes.get(axis.name)) for axis in indexing.sets]
    others = [name for name in spec.givens if name != given.name]
    with _about(given.name):
        if isinstance(given, GivenRelation):
            return _relation(value, Reading(given.name, targets, True, others))
        table = _Table(given, indexing, others)
        if (
            is_pandas(value, "Series")
            and len(targets) > len(given.axes) == 1
            and keys_of(value.index)[0].numbers_rows
        ):
            # A column of the frame that lists the relation.
            rows = Target(indexing.axes[0], indexes.get(given.axes[0])).elements(keys_of(value.index)[0])
            return table.converted(dict(zip(rows, plain_list(value), strict=True)), targets)
        return table.converted(value, targets)


def _relation(value: Any, reading: Reading) -> Any:
    targets = reading.targets
    if isinstance(value, np.ndarray) and value.dtype.kind == "b":
        if value.shape != (sizes := tuple(len(target.axis.labels) for target in targets)):
            raise ConversionError(f"has the shape {value.shape}, but a mask over its sets has {sizes}")
        places = np.argwhere(np.ma.filled(value, False)).tolist()
        return [[target.axis.labels[at] for target, at in zip(targets, row, strict=True)] for row in places]
    if type(value) is np.ndarray and value.dtype.kind in "iu" and np.can_cast(value.dtype, np.int64):
        return value.astype(np.int64, copy=False)
    if is_pandas(value, "DataFrame", "MultiIndex") or (
        is_pandas(value, "Series") and _is_mask(value, reading)
    ):
        return _marked(reading.entries(value), reading.name)
    if isinstance(value, Mapping):
        entries = [(tuple(_row(key)), _single(mark)) for key, mark in value.items() if as_list(mark) is None]
        if len(entries) < len(value):
            raise ConversionError(
                "a relation is a list of tuples; convert with [(a, b) for a in links for b in links[a]]"
            )
        return _marked(entries, reading.name)
    if (rows := list(value) if isinstance(value, Set) else as_list(value)) is None:
        return _single(value)
    return [row if type(row) in (list, tuple) and _is_plain(row) else _row(row) for row in in_time(rows)]


def _is_mask(series: Any, reading: Reading) -> bool:
    """Rather than a list of the relation's rows."""
    values = plain_list(series)
    if all(isinstance(one, tuple | list) for one in values):
        return False
    if len(reading.targets) > 1 or any(isinstance(one, bool) for one in values):
        return True
    [target] = reading.targets
    if not all(one in (0, 1, None) for one in values):
        return False
    if not keys_of(series.index)[0].numbers_rows or any(target.find(one) is None for one in values):
        return True
    if len(set(values)) < len(values) or len(values) == len(target.axis.labels):
        raise ConversionError(
            f"ambiguous: 0 and 1 could be marks or elements of {target.axis.name}; "
            "convert marks with .astype(bool), and elements with .tolist()"
        )
    return False


def _row(row: Any) -> list[Any]:
    if isinstance(row, Mapping):
        raise ConversionError(
            "a row is a tuple, not a dictionary; convert the rows with pandas.DataFrame(rows)"
        )
    return list(map(_single, [row] if (items := as_list(row)) is None else items))


def _marked(entries: Entries, name: str) -> list[tuple[Any, ...]]:
    said: dict[tuple[Any, ...], bool] = {}
    for row, mark in in_time(entries):
        if mark not in (0, 1, None):
            raise ConversionError(
                f"expected True or False for {brief(row)}, not {brief(mark)}; "
                f"compare, as in {name} > 0, or give only the rows, with .index or .keys()"
            )
        if said.setdefault(row, bool(mark)) != bool(mark):
            raise ConversionError(f"{brief(row)} is both True and False; keep one with .drop_duplicates(...)")
    return [row for row, holds in said.items() if holds]


@dataclass(frozen=True)
class _Table:
    given: GivenTable
    indexing: Indexing
    others: Sequence[str]

    def converted(self, value: Any, targets: Sequence[Target]) -> Any:
        """`value` is the table, or the part of it that has only these indices left."""
        if not targets:
            return self._cell(value)
        if is_pandas(value, "Series", "DataFrame"):
            return self._keyed(Reading(self.given.name, targets, False, self.others).entries(value))
        if isinstance(value, ItemsView):
            value = dict(value)
        if isinstance(value, Mapping):
            return self._from_mapping(value, targets)
        if isinstance(value, range) or (type(value) is np.ndarray and value.dtype.kind in "iu"):
            return value if isinstance(value, range) or self._is_whole(value) else value.tolist()
        if isinstance(value, Set) and not isinstance(value, KeysView):
            raise ConversionError("a Python set has no order; give a list, or a dictionary keyed by element")
        if (items := as_list(value)) is None:
            return self._cell(value)
        is_record = (
            items
            and isinstance(items[0], Mapping)
            and {self.given.name, targets[0].axis.name} <= set(items[0])
        )
        if is_record and all(target.find(self.given.name) is None for target in targets):
            raise ConversionError("a list of records is not read; convert it with pandas.DataFrame(records)")
        return items if _is_plain(items) else [self.converted(item, targets[1:]) for item in in_time(items)]

    def _is_whole(self, array: Any) -> bool:
        """A matrix with the shape of a sparse table is that table. As lists, it could also be rows."""
        return self.given.default is not None and array.shape == tuple(
            len(axis.labels) for axis in self.indexing.axes
        )

    def _from_mapping(self, value: Mapping[Any, Any], targets: Sequence[Target]) -> Any:
        if _is_plain(value) and _is_plain(value.values()):
            return value
        if not any(isinstance(key, tuple) for key in value):
            found = {_single(key): self.converted(item, targets[1:]) for key, item in in_time(value.items())}
            if len(found) < len(value):
                raise ConversionError("two of its keys stand for one element; write them all in one form")
            return found
        entries = []
        for key, item in in_time(value.items()):
            labels = _row(key)
            if len(labels) < len(targets) and self.indexing.has_relation:
                return self._in_parts(value, targets)
            if len(labels) != len(targets):
                sets = ", ".join(target.axis.name for target in targets)
                raise ConversionError(f"the key {brief(key)} is not a tuple of {len(targets)}: ({sets})")
            row = tuple(target.find(label) for target, label in zip(targets, labels, strict=True))
            if None in row:
                at = row.index(None)
                raise ConversionError(
                    f"in the key {brief(tuple(labels))}, {targets[at].axis.lacks(labels[at])}"
                )
            entries.append((row, item))
        return self._keyed(entries)

    def _in_parts(self, value: Mapping[Any, Any], targets: Sequence[Target]) -> Any:
        """Keyed by the rows of a relation, each with the entries of the other axes."""
        rows = {tuple(_row(key)): item for key, item in in_time(value.items())}
        return {row: self.converted(item, targets[len(row) :]) for row, item in rows.items()}

    def _keyed(self, entries: Entries) -> dict[Any, Any]:
        """A grid has cells for what is not in a relation, which are left out if they are blank."""
        keyed, count = dict[Any, Any](), len(self.indexing.sets)
        for row, value in in_time(entries):
            cell = self._cell(value)
            if (cell is None or cell is False) and len(row) == count and self.indexing.outside(row):
                continue
            if row in keyed:
                raise ConversionError(
                    f"{', '.join(map(brief, row))} is given twice; "
                    "keep one with .drop_duplicates(...), or combine them with .groupby(...)"
                )
            keyed[row] = cell
        is_sparse = self.given.default is not None or self.indexing.has_relation
        return keyed if not keyed or (is_sparse and len(next(iter(keyed))) == count) else _nested(keyed)

    def _cell(self, value: Any) -> Any:
        """Or a row that ends in one."""
        is_sparse = self.given.default is not None
        if isinstance(value, list | tuple) or (is_sparse and isinstance(value, np.ndarray) and value.ndim):
            return [one if isinstance(one, list | tuple) else self._cell(one) for one in value]
        found = _single(value)
        if isinstance(found, datetime.timedelta) and self.given.kind != "time":
            raise ConversionError(
                f"{found} is a duration; choose a unit, as with // pandas.Timedelta(minutes=1)"
            )
        return (
            int(found) if isinstance(found, bool) and self.given.axes and self.given.kind == "int" else found
        )


def _nested(keyed: Mapping[tuple[Any, ...], Any]) -> dict[Any, Any]:
    nested: dict[Any, Any] = {}
    for row, value in keyed.items():
        inner = nested
        for label in row[:-1]:
            inner = inner.setdefault(label, {})
        inner[row[-1]] = value
    return nested
