"""Matches the labels along a Series or a DataFrame with the elements of sets."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mtac_pipeline.formats.indexing import end_of
from mtac_pipeline.formats.python.values import ConversionError, plain_list
from mtac_pipeline.language.nesting import Axis
from mtac_pipeline.support.deadline import in_time


@dataclass(frozen=True, eq=False)
class Key:
    """A level of an index, or a column, that names an element in each row."""

    name: Any
    source: Any
    is_bare: bool = False
    """Whether it is a whole index with no name, which may only number the rows."""

    @cached_property
    def labels(self) -> list[Any]:
        return plain_list(self.source)

    @cached_property
    def numbers_rows(self) -> bool:
        return self.is_bare and all(type(label) is int for label in self.labels)

    @cached_property
    def counts(self) -> bool:
        return self.is_bare and self.labels == list(range(len(self.labels)))


def keys_of(index: Any) -> list[Key]:
    is_bare = index.nlevels == 1 and index.name is None
    return [Key(name, index.get_level_values(at), is_bare) for at, name in enumerate(index.names)]


def is_called(heading: Any, name: str) -> bool:
    return isinstance(heading, str) and "_".join(heading.split()).casefold() == name.casefold()


@dataclass(frozen=True, eq=False)
class Target:
    """One of the sets that index a given."""

    axis: Axis
    index: Any = None
    """If it was given as a part of a frame, whose other columns then line up with it."""

    def find(self, label: Any) -> Any:
        """The element, or None. Headings that were read from a file are text, so "3" finds 3."""
        at = None if label is None else self.axis.find([label])
        return None if at is None else self.axis.labels[at]

    def elements(self, key: Key) -> list[Any]:
        """The element of each row: by its label, or by its position if the labels only number the rows."""
        labels, name = self.axis.labels, self.axis.name
        found = list(map(self.find, in_time(key.labels)))
        readings = [] if None in found else [found]
        if key.is_bare and len(found) == len(labels):
            if self.index is not None and self.index.is_(key.source) and (key.numbers_rows or not readings):
                return list(labels)
            if key.counts:
                readings.append(list(labels))
            if key.numbers_rows and self.index is not None and self.index.is_unique:
                rows = self.index.get_indexer(key.source).tolist()
                readings += [] if -1 in rows else [[labels[at] for at in rows]]
        if any(reading != readings[0] for reading in readings):
            raise ConversionError(
                f"ambiguous: its labels could be elements of {name}, or only number the rows; "
                f"name them with .rename_axis({name!r}), or go by position with .to_numpy()"
            )
        if readings:
            return readings[0]
        if key.counts:
            raise ConversionError(
                f"has {len(found)} entries with no labels, but {name} has {len(labels)}; "
                "label them with .set_index() or .set_axis()"
            )
        if (odd := key.labels[found.index(None)]) is None:
            raise ConversionError(f"a label for {name} is blank; leave out such rows with .dropna()")
        remedy = "select with .loc[] or .drop(), or go by position with .to_numpy()"
        cause = self.axis.lacks(odd)
        raise ConversionError(cause if cause.endswith("?") else f"{cause}; {remedy}")


def named_keys(keys: Sequence[Key], targets: Sequence[Target]) -> dict[int, Key]:
    """By the place of its set: each key that has a set's name, or one such as `from`. The exact spelling goes first."""
    found: dict[int, Key] = {}
    names = [target.axis.name for target in targets]
    for is_exact in (True, False):
        for name in dict.fromkeys(names):
            places = [at for at, other in enumerate(names) if other == name and at not in found]
            offers = [
                key
                for key in keys
                if key not in found.values()
                and is_called(key.name, name)
                and (key.name == name or not is_exact)
            ]
            if len(places) == 2 and not offers and not is_exact:
                ends = (
                    key
                    for key in keys
                    if key not in found.values() and targets[places[0]].find(key.name) is None
                )
                offers = [key for key in ends if end_of(key.name) is not None]
            if len(offers) == len(places):
                found.update(zip(places, offers, strict=True))
    return found


def places_of(keys: Sequence[Key], targets: Sequence[Target]) -> list[int]:
    """The set of each key: by its name; else by its labels, if they are names of one set alone; else in order."""
    places = {key: at for at, key in named_keys(keys, targets).items()}
    for key in keys:
        if key not in places:
            texts = {label for label in key.labels if isinstance(label, str) and not label.isdecimal()}
            free = (at for at in range(len(targets)) if at not in places.values())
            homes = [at for at in free if any(targets[at].find(text) is not None for text in texts)]
            places.update({key: homes[0]} if len(homes) == 1 else {})
    rest = iter([at for at in range(len(targets)) if at not in places.values()])
    places.update({key: next(rest) for key in keys if key not in places})
    for one, other in itertools.permutations(keys, 2):
        is_one_set = targets[places[one]].axis.name == targets[places[other]].axis.name
        if is_one_set and (end_of(one.name), end_of(other.name)) == (0, 1):
            places[one], places[other] = sorted((places[one], places[other]))
    return [places[key] for key in keys]
