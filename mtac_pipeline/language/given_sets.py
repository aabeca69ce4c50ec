"""Reads an instance's sets, and gives their names codes."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mtac_pipeline.language.cells import read_integer
from mtac_pipeline.language.dates import ambiguity, as_label, time_readings
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.nesting import is_list, plain_form
from mtac_pipeline.language.ordering import Ordering, in_time_order, is_stepped
from mtac_pipeline.language.origins import Kinds
from mtac_pipeline.language.quoted_names import warn_once
from mtac_pipeline.language.spec import (
    Spec,
)
from mtac_pipeline.language.types import SEQUENCE
from mtac_pipeline.support.arguments import whole_number
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief


def read_set(value: Any, where: str) -> range | list[Any]:
    if isinstance(value, range):
        return value
    if isinstance(value, set | frozenset):
        value = sorted(map(as_label, value), key=lambda label: (isinstance(label, str), label))
    if not is_list(value):
        if whole_number(value) is None or value < 0:
            raise InputError(f"{where}: a set is a count or a list of integers or names, not {brief(value)}")
        return range(read_integer(value, lambda: where))
    labels: dict[Any, None] = {}
    are_names = len(value) > 0 and isinstance(as_label(value[0]), str)
    for position, element in enumerate(map(as_label, in_time(value))):
        if isinstance(element, str) != are_names:
            raise InputError(
                f"{where}[{position}]: a set holds only integers or only names, "
                f"but this one has {brief(value[0])} and {brief(element)}; a number in quotes is a name"
            )
        here = f"{where}[{position}]".__str__
        label = str(element) if isinstance(element, str) else read_integer(element, here)
        if label in labels:
            raise InputError(f"{here()}: {brief(label)} is listed twice")
        labels[label] = None
    listed = list(labels)
    if listed and not isinstance(listed[0], str):
        run = range(listed[0], listed[0] + len(listed))
        return run if listed == list(run) else listed
    return listed


def with_sets(spec: Spec, name: str, listed: Mapping[str, Sequence[Any]]) -> Instance:
    """An instance that has only its sets."""

    def are_labels(key: str, elements: Sequence[Any]) -> bool:
        """In an ordered set, so are numbers whose own order or steps would be the wrong ones."""
        if not elements or isinstance(elements[0], str):
            return bool(elements)
        steps = (
            b - a for a, b in itertools.pairwise(elements[:2] if isinstance(elements, range) else elements)
        )
        gaps = set(steps) if getattr(spec.declarations[key], "ordered", False) else set()
        return min(gaps, default=1) < 0 or (bool(gaps - {1}) and is_stepped(spec, key))

    named = {key: elements for key, elements in listed.items() if are_labels(key, elements)}
    twins = _twins(spec, name, named)
    named = (
        {key: [twins.get(label, label) for label in labels] for key, labels in named.items()}
        if twins
        else named
    )
    if any(agreement.use == SEQUENCE for agreement in spec.agreements):
        named = {key: in_time_order(spec, name, key, labels) for key, labels in named.items()}
    ordering = Ordering(spec, name, named, warn_once)
    instance = Instance(spec, name, {}, ordering.names(), frozenset(named), None, frozenset(ordering.stepped))
    instance.codes.update({label: instance.codes[twin] for label, twin in twins.items()})
    for key, elements in listed.items():
        codes = [instance.codes[label] for label in named[key]] if key in named else elements
        instance.values[key] = codes if isinstance(codes, range) else np.array(codes, dtype=np.int64)
    return instance


def _twins(spec: Spec, instance: str, named: Mapping[str, Sequence[Any]]) -> dict[str, str]:
    """Where two sets meet, a date or a time that the later one spells in its own way stands for the earlier's.

    Other names that differ only in case or spaces stay apart, with a warning.
    """
    twins, kinds, seen = dict[str, str](), Kinds(frozenset(named)), set[tuple[str, str]]()
    for agreement in spec.agreements if len(named) > 1 else ():
        meeting = kinds.named(agreement.origins)
        for first, second in itertools.combinations([key for key in named if key in meeting], 2):
            own = set(named[first])
            strays = [] if (first, second) in seen else [label for label in named[second] if label not in own]
            seen.add((first, second))
            readings = [time_readings(named[key]) for key in (first, second)] if strays else []
            if readings and all(readings):
                found = []
                for one, other in itertools.product(*readings):
                    at = {moment: label for label, moment in one.items()}
                    # Two sets with the same doubt are read in the same way.
                    if all(one[label] == other[label] for label in own.intersection(other)) and (
                        len(readings[0]) + len(readings[1]) < 4
                        or readings[0].index(one) == readings[1].index(other)
                    ):
                        found.append(
                            {
                                label: twins.get(at[other[label]], at[other[label]])
                                for label in strays
                                if other[label] in at
                            }
                        )
                if any(one != found[0] for one in found):
                    doubtful = int(len(readings[1]) > 1)
                    raise agreement.place.error(
                        ambiguity(readings[doubtful], (first, second)[doubtful], instance)
                    )
                twins |= found[0] if found else {}
            elif strays:
                forms = {plain_form(str(label)): label for label in own.difference(named[second])}
                for label in [label for label in strays if plain_form(str(label)) in forms][:1]:
                    doubt = (
                        f"in {instance}, {brief(label)} of {second} and {brief(forms[plain_form(str(label))])} of {first} "
                        "are different names, since letter case and spaces count"
                    )
                    warn_once(agreement.place, f"{first} and {second}", doubt)
    return twins
