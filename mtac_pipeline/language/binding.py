"""Raw data to an `Instance`, with every key and element checked against the spec."""

import logging
import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.instance import Instance, Value
from mtac_pipeline.language.nesting import Axis, by_spelling, flatten, is_list, tidied
from mtac_pipeline.language.parser import set_columns
from mtac_pipeline.language.quoted_names import check_quoted_names
from mtac_pipeline.language.spec import Derived, GivenRelation, GivenSet, GivenTable, Spec
from mtac_pipeline.language.types import INTEGERS, LARGEST_INTEGER, NAMES, Agreement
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
    sets: dict[str, Any] = {
        key: _read_set(data[key], f"{name}: {key}")
        for key, given in spec.givens.items()
        if isinstance(given, GivenSet)
    }
    named = frozenset(key for key, labels in sets.items() if labels and isinstance(labels[0], str))
    names = tuple(sorted(spec.symbols.union(*(sets[key] for key in named))))
    instance = Instance(spec, name, {}, names, named)
    for key, labels in sets.items():
        codes = [instance.codes[label] for label in labels] if key in named else labels
        instance.values[key] = codes if isinstance(codes, range) else np.array(codes, dtype=np.int64)
    check_agreements(instance, spec.agreements)
    evaluator = Evaluator(instance)
    for key, given in spec.declarations.items():
        if isinstance(given, Derived):
            instance.values[key] = _derive(given, evaluator)
        if not isinstance(given, GivenRelation | GivenTable):
            continue
        value = data[key]
        if isinstance(value, Deferred):
            value = value.read(lambda set_name: axis_of(evaluator, set_name))
        if isinstance(given, GivenRelation):
            instance.values[key] = _read_relation(value, given, evaluator, f"{name}: {key}")
        elif isinstance(given, GivenTable):
            instance.values[key] = _read_table(value, given, evaluator, f"{name}: {key}")
    check_quoted_names(evaluator)
    return instance


def _derive(derived: Derived, evaluator: Evaluator) -> Value:
    found = derived.compute(evaluator)
    if max(map(abs, [found] if isinstance(found, int) else found), default=0) > LARGEST_INTEGER:
        cause = f"in {evaluator.instance.name}, this is too large; integers must fit in 62 bits"
        raise derived.place.error(cause, TooLargeError)
    if isinstance(found, int):
        return int(found)
    return np.array(found, dtype=np.int64).reshape([len(evaluator.named_set(axis)) for axis in derived.axes])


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
    elements, names = _elements(evaluator, set_name), evaluator.instance.names
    return Axis(
        set_name, [names[code] for code in elements] if _holds_names(evaluator, set_name) else elements
    )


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
    for key in givens:
        if key not in merged:
            near = [other for other in unused if suggestion(other, [key])]
            hint = f"; supply it with -p {key}=N" if key in integers else ""
            hint = f"; is {near[0]!r} a misspelling of it?" if near else hint
            raise InputError(f"{name}: the key {key!r} is missing, which the spec {spec.name!r} needs{hint}")
    for key in unused:
        log.warning("%s: the key %s is not in the spec %r, and is ignored", name, brief(key), spec.name)
    return merged


def check_agreements(instance: Instance, agreements: Iterable[Agreement]) -> None:
    name, named = instance.name, instance.named_sets | {NAMES}
    for agreement in agreements:
        names = sorted(agreement.origins & named)
        if not names:
            continue
        # An empty set goes with either kind.
        others = sorted(agreement.origins - named)
        numbers = [key for key in others if key == INTEGERS or np.size(instance.values[key][:1])]  # type: ignore[index]
        if numbers:
            if names[0] == NAMES:
                cause = f"{numbers[-1]} holds integers in {name}, but is compared with a name"
            elif numbers[0] == INTEGERS:
                cause = f"{names[0]} holds names in {name}, but is used as a number"
            else:
                cause = f"{names[0]} holds names in {name}, but is matched with the integers of {numbers[0]}"
            raise agreement.place.error(cause)


def _integer(value: object, where: Callable[[], str]) -> int:
    number = whole_number(value)
    if number is None:
        raise InputError(f"{where()}: expected an integer, not {brief(value)}")
    if abs(number) > LARGEST_INTEGER:
        raise InputError(f"{where()}: the number is too large; integers must fit in 62 bits")
    return number


def _read_set(value: Any, where: str) -> range | list[Any]:
    if isinstance(value, range):
        return value
    if isinstance(value, set | frozenset):
        value = sorted(value, key=lambda label: (isinstance(label, str), label))
    if not is_list(value):
        if whole_number(value) is None or value < 0:
            raise InputError(f"{where}: a set is a count or a list of integers or names, not {brief(value)}")
        return range(_integer(value, lambda: where))
    labels: dict[Any, None] = {}
    for position, element in enumerate(in_time(value)):
        if isinstance(element, str) != isinstance(value[0], str):
            raise InputError(
                f"{where}[{position}]: a set holds only integers or only names, "
                f"but this one has {brief(value[0])} and {brief(element)}; a number in quotes is a name"
            )
        here = f"{where}[{position}]".__str__
        label = str(element) if isinstance(element, str) else _integer(element, here)
        if label in labels:
            raise InputError(f"{here()}: {brief(label)} is listed twice")
        labels[label] = None
    listed = list(labels)
    if listed and not isinstance(listed[0], str):
        run = range(listed[0], listed[0] + len(listed))
        return run if listed == list(run) else listed
    return listed


def _element_reader(evaluator: Evaluator, set_name: str) -> Callable[[Any, Callable[[], str]], int]:
    """Turns what the user wrote for an element of the set into its value."""
    elements = _elements(evaluator, set_name)
    names, is_named = evaluator.instance.names, _holds_names(evaluator, set_name)
    members = elements if is_named or isinstance(elements, range) else set(elements)
    codes = {names[code]: code for code in elements} if is_named else None

    loose: dict[str, str] = {}

    def read(label: Any, where: Callable[[], str]) -> int:
        if codes is None:
            value = label if type(label) is int else whole_number(label)
        elif not isinstance(label, str):
            value = None
        elif (value := codes.get(label)) is None:
            loose.update(() if loose else by_spelling(names))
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


def _read_table(value: Any, given: GivenTable, evaluator: Evaluator, where: str) -> Value:
    read = _element_reader(evaluator, given.values) if given.values else _integer
    axes = [axis_of(evaluator, axis) for axis in given.axes]
    entries = [read(entry, here) for entry, here in flatten(value, axes, where)]
    shape = [len(axis.labels) for axis in axes]
    if not entries:
        require("ground_size", math.prod(filter(None, shape)), where)
    return np.array(entries, dtype=np.int64).reshape(shape) if axes else entries[0]
