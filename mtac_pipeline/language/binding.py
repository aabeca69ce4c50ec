"""Raw data to an `Instance`, with every key and element checked against the spec."""

import logging
import math
from array import array
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtac_pipeline.language.agreeing import check_agreements
from mtac_pipeline.language.cells import READERS, Where, is_blank, read_decimal
from mtac_pipeline.language.dates import as_label
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.given_sets import read_set, with_sets
from mtac_pipeline.language.instance import Instance, Value
from mtac_pipeline.language.nesting import Axis, by_spelling, is_list, tidied
from mtac_pipeline.language.placing import every_entry, sparse_entries
from mtac_pipeline.language.quoted_names import check_quoted_names
from mtac_pipeline.language.scale import Scale
from mtac_pipeline.language.spec import (
    Declaration,
    Derived,
    Find,
    Fraction,
    GivenRelation,
    GivenSet,
    GivenTable,
    Spec,
    set_columns,
)
from mtac_pipeline.language.types import LARGEST_INTEGER
from mtac_pipeline.support.arguments import whole_number
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, TooLargeError, brief, suggestion
from mtac_pipeline.support.files import require_format
from mtac_pipeline.support.sorting import row_order

FORMAT = 1
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Deferred:
    """A table or relation that can be read only once its sets are known. `read` is given their axes, by name."""

    read: Callable[[Callable[[str], Axis]], Any]


def bind(spec: Spec, data: Any, name: str, parameters: Mapping[str, int] | None = None) -> Instance:
    """`name` heads every message. `parameters` supply or override integers."""
    if not isinstance(data, Mapping):
        raise InputError(f"{name}: expected an object with a key for each given, not {brief(data)}")
    data = _with_parameters(spec, data, name, parameters or {})
    listed = {
        key: read_set(data[key], f"{name}: {key}")
        for key, given in spec.givens.items()
        if isinstance(given, GivenSet)
    }
    instance = with_sets(spec, name, listed)
    check_agreements(instance, spec.agreements)
    binder = _Binder(instance, listed)
    # The spec's own decimals come first, so that the unit is settled once the data are read.
    for declared in sorted(spec.declarations.values(), key=lambda one: not isinstance(one, Fraction)):
        binder.read(declared, data.get(declared.name))
    check_quoted_names(binder.evaluator)
    return instance


class _Binder:
    """Fills an instance that has only its sets, one declaration at a time."""

    def __init__(self, instance: Instance, listed: Mapping[str, Sequence[Any]]) -> None:
        self._instance, self._listed = instance, listed
        self._scale = Scale(instance)
        self.evaluator = Evaluator(instance)

    def read(self, declared: Declaration, value: Any) -> None:
        instance, key = self._instance, declared.name
        if isinstance(value, Deferred):
            value = value.read(self._listed_axis)
        match declared:
            case GivenRelation():
                instance.values[key] = _read_relation(
                    value, declared, self.evaluator, f"{instance.name}: {key}"
                )
            case GivenTable():
                instance.values[key] = self._table(declared, value, f"{instance.name}: {key}")
            case Fraction():
                instance.values[key] = self._whole([(declared.value, declared.place.__str__)])[0]
            case Derived():
                instance.values[key] = self._derived(declared)
            case Find(domain=domain) if instance.stepped_sets and instance.is_named(domain.columns[0]):
                rows = self.evaluator.value(domain, {})
                codes = rows if isinstance(rows, range) else (row[0] for row in rows)
                instance.require_elements(codes, domain.columns[0], declared.place)

    def _listed_axis(self, set_name: str) -> Axis:
        """In the order that the data have, which for dates may not be the set's own."""
        is_listed = set_name in self._instance.named_sets
        return Axis(set_name, self._listed[set_name]) if is_listed else axis_of(self.evaluator, set_name)

    def _whole(self, decimals: Sequence[tuple[Decimal, Where]]) -> list[int]:
        numbers = self._scale.whole(decimals)
        # What it remembers may be in another unit.
        self.evaluator = Evaluator(self._instance)
        return numbers

    def _table(self, given: GivenTable, value: Any, where: str) -> Value:
        read = _element_reader(self.evaluator, given.values) if given.values else READERS[given.kind]
        axes = list(map(self._listed_axis, given.axes))
        shape, places = [len(axis.labels) for axis in axes], None
        if given.default is None:
            cells = every_entry(value, axes, where)
        else:
            require("ground_size", math.prod(filter(None, shape)), where)
            found = {
                at: cell
                for at, cell in sparse_entries(value, axes, where, read).items()
                if not is_blank(cell[0])
            }
            places, cells = (
                list(found),
                iter([*found.values(), (given.default, lambda: f"{where}: its default")]),
            )
        if given.kind == "decimal":
            entries = self._whole([(read_decimal(entry, here), here) for entry, here in cells])
        else:
            entries = [read(entry, here) for entry, here in cells]
        if given.kind == "bool" and places and all(entries) and len(places) < math.prod(shape):
            log.warning(
                "%s: its default is true, so its blank entries are true like the others; mark the false ones",
                where,
            )
        if not entries:
            require("ground_size", math.prod(filter(None, shape)), where)
        if not axes:
            return entries[0]
        table = (
            np.array(entries, dtype=np.int64) if places is None else np.full(math.prod(shape), entries[-1])
        )
        if places:
            table[places] = entries[:-1]
        return self._in_own_order(table.reshape(shape), axes)

    def _in_own_order(self, table: NDArray[np.int64], axes: Sequence[Axis]) -> NDArray[np.int64]:
        for at, axis in enumerate(axes):
            if axis.name in self._instance.named_sets:
                places = {self._instance.codes[label]: place for place, label in enumerate(axis.labels)}
                if list(places) != (own := self.evaluator.elements(axis.name)):
                    table = table.take([places[code] for code in own], axis=at)
        return table

    def _derived(self, derived: Derived) -> Value:
        found = derived.compute(self.evaluator)
        if max(map(abs, [found] if isinstance(found, int) else found), default=0) > LARGEST_INTEGER:
            cause = f"in {self._instance.name}, this is too large; integers must fit in 62 bits"
            raise derived.place.error(cause, TooLargeError)
        if isinstance(found, int):
            return int(found)
        return np.array(found, dtype=np.int64).reshape(
            [len(self.evaluator.named_set(axis)) for axis in derived.axes]
        )


def _elements(evaluator: Evaluator, set_name: str) -> Sequence[int]:
    """A `let` is computed with unbounded integers, and what is read over it goes into arrays."""
    elements = evaluator.elements(set_name)
    if isinstance(sizes := elements, range):
        sizes = (sizes.start, sizes.stop - 1, sizes.stop - sizes.start)
    if max(map(abs, sizes), default=0) > LARGEST_INTEGER:
        raise TooLargeError(
            f"{evaluator.instance.name}: {set_name} is too large; integers must fit in 62 bits"
        )
    return elements


def axis_of(evaluator: Evaluator, set_name: str) -> Axis:
    instance = evaluator.instance
    types = set_columns(instance.spec.declarations[set_name]) or ()
    if len(types) > 1:
        rows: Any = evaluator.named_set(set_name)
        return instance.axis(set_name, [[row[at] for row in rows] for at in range(len(types))], types)
    elements = _elements(evaluator, set_name)
    return instance.axis(set_name, elements if isinstance(elements, range) else [elements], types)


def _holds_names(evaluator: Evaluator, set_name: str) -> bool:
    columns = set_columns(evaluator.instance.spec.declarations[set_name])
    return bool(columns and evaluator.instance.is_named(columns[0]))


def _any_case(key: str) -> str:
    return tidied(key).casefold()


def _with_parameters(
    spec: Spec, data: Mapping[Any, Any], name: str, parameters: Mapping[str, int]
) -> dict[str, Any]:
    givens = spec.givens
    integers = [key for key, given in givens.items() if isinstance(given, GivenTable) and not given.axes]
    for key in parameters:
        if key not in integers:
            hint = suggestion(key, integers) or f"; it has {', '.join(integers) or 'none'}"
            raise InputError(f"parameter {key!r}: the spec {spec.name!r} has no such int{hint}")
    absent = by_spelling((key for key in givens if key not in data), _any_case)
    merged: dict[Any, Any] = {}
    for key, value in data.items():
        meant = key if key in givens or key == "format" else absent.get(_any_case(str(key)), key)
        if meant in merged:
            raise InputError(f"{name}: ambiguous: {brief(key)} and another key could both be {meant!r}")
        merged[meant] = value
    merged.update(parameters)
    if "format" in merged and "format" not in givens:
        require_format(name, merged.pop("format"), FORMAT)
    unused = [str(key) for key in merged if key not in givens]
    for key, given in givens.items():
        if key not in merged:
            near = [other for other in unused if suggestion(other, [key])]
            if getattr(given, "default", None) is not None and not near:
                continue
            hint = f"; supply it with -p {key}=N" if key in integers else ""
            hint = f"; is {near[0]!r} a misspelling of it?" if near else hint
            raise InputError(f"{name}: the key {key!r} is missing, which the spec {spec.name!r} needs{hint}")
    for key in unused:
        log.warning("%s: the key %s is not in the spec %r, and is ignored", name, brief(key), spec.name)
    return merged


def _element_reader(evaluator: Evaluator, set_name: str) -> Callable[[Any, Callable[[], str]], int]:
    """Turns what the user wrote for an element of the set into its value."""
    elements = _elements(evaluator, set_name)
    names, is_named = evaluator.instance.names, _holds_names(evaluator, set_name)
    members = elements if isinstance(elements, range) else set(elements)
    codes = (
        {label: code for label, code in evaluator.instance.codes.items() if code in members}
        if is_named
        else None
    )

    loose: dict[str, str] = {}

    def read(label: Any, where: Callable[[], str]) -> int:
        if codes is None:
            value = label if type(label) is int else whole_number(label)
        elif not isinstance(label := as_label(label), str):
            value = None if (number := whole_number(label)) is None else codes.get(number)
        elif (value := codes.get(label)) is None:
            loose.update(() if loose else by_spelling(map(str, names.values())))
            value = codes.get(loose.get(tidied(label), label))
        if value is None or not (is_named or value in members):
            raise InputError(f"{where()}: {axis_of(evaluator, set_name).lacks(label)}")
        return value

    return read


def _is_clean_array(value: Any, given: GivenRelation, evaluator: Evaluator) -> bool:
    """Whether a relation is an integer array that lies within its sets, and so needs no look at each row."""
    if not (
        isinstance(value, np.ndarray) and value.dtype == np.int64 and value.shape[1:] == (len(given.axes),)
    ):
        return False
    for axis, column in zip(given.axes, value.T, strict=True):
        elements = evaluator.elements(axis)
        if not isinstance(elements, range) or elements.step != 1 or _holds_names(evaluator, axis):
            return False
        if ((column < elements.start) | (column >= elements.stop)).any():
            return False
    return True


def _read_relation(value: Any, given: GivenRelation, evaluator: Evaluator, where: str) -> Value:
    if not (is_list(value) or isinstance(value, set | frozenset)):
        raise InputError(f"{where}: a relation is a list of tuples, not {brief(value)}")
    if _is_clean_array(value, given, evaluator):
        return _without_repeats(value)
    readers = [_element_reader(evaluator, axis) for axis in given.axes]
    entries = array("q")
    position, row = 0, None

    def here() -> str:
        return f"{where}[{position}] = {brief(row)}"

    for position, row in enumerate(in_time(value)):  # noqa: B007
        items: Any = row if is_list(row) else [row]
        if len(items) != len(readers):
            raise InputError(f"{here()}: expected a tuple of {len(readers)}: ({', '.join(given.axes)})")
        entries.extend([read(item, here) for read, item in zip(readers, items, strict=True)])
    return _without_repeats(np.frombuffer(entries, dtype=np.int64).reshape(-1, len(readers)))


def _without_repeats(rows: NDArray[np.int64]) -> NDArray[np.int64]:
    in_order = rows.take(order := row_order(rows), axis=0)
    repeats = (in_order[1:] == in_order[:-1]).all(axis=1)
    return np.delete(rows, order[1:][repeats], axis=0)
