"""Values indexed by sets, as users write them: nested lists, or objects keyed by element."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mtac_pipeline.language.dates import as_label
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief, suggestion

_TIME = re.compile(
    r"(?<![0-9])([0-9]{1,2})(?:[:.h]([0-9]{2})(?:[:.]([0-9]{2}))?(?![0-9])|(?= ?[ap]m\b))(?: ?([ap]m)\b)?"
)


Label = int | str


@dataclass(frozen=True)
class Axis:
    name: str
    labels: Sequence[Any]
    """Integers or names; for a relation, tuples of them."""
    width: int = 1

    def row(self, at: int) -> tuple[Label, ...]:
        return self.labels[at] if self.width > 1 else (self.labels[at],)

    def find(self, row: Sequence[object]) -> int | None:
        """Where an element stands, or a tuple of a relation, as a user writes it."""
        texts = tuple(map(key_text, row))
        if isinstance(labels := self.labels, range):
            is_there = re.fullmatch("-?[0-9]{1,19}", texts[0]) and int(texts[0]) in labels
            return labels.index(int(texts[0])) if is_there else None
        at = self._positions.get(texts)
        return self._positions.get(tuple(map(tidied, texts))) if at is None else at

    @cached_property
    def _positions(self) -> dict[tuple[str, ...], int]:
        exact = {tuple(map(str, self.row(at))): at for at in range(len(self.labels))}
        loose = {tuple(map(tidied, texts)): at for texts, at in exact.items()}
        return loose | exact if len(loose) == len(exact) else exact

    @cached_property
    def is_counted(self) -> bool:
        """Whether the elements are 0 to n-1, in that order."""
        if isinstance(self.labels, range):
            return self.labels == range(len(self.labels))
        return all(label == position for position, label in enumerate(self.labels))

    def lacks(self, label: object) -> str:
        """The cause of an error, with a hint."""
        labels = self.labels
        if isinstance(labels, range) and labels.step == 1 and labels:
            return f"{brief(label)} is not in {self.name}, which is {labels[0]} to {labels[-1]}"
        label = as_label(label)
        return f"{brief(label)} is not in {self.name}{suggestion(str(label), map(str, labels[:10_000]))}"


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def tidied(name: str) -> str:
    """Equal for names that look the same: but for stray spaces, or for how an accent is stored."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def plain_form(name: str) -> str:
    """Equal for names that differ only in letter case, in spaces, or in how a time is written. Times sort in it."""
    return _TIME.sub(_plain_time, tidied(name).casefold()).replace(" ", "")


def _plain_time(found: re.Match[str]) -> str:
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if hour > (12 if found[4] else 24) or max(minute, second) > 59:
        return found[0]
    return f"{hour % 12 + 12 * (found[4] == 'pm') if found[4] else hour:02}:{minute:02}:{second:02}"


def by_spelling(names: Iterable[str], spelling: Callable[[str], str] = tidied) -> dict[str, str]:
    """Each name under its looser spelling, unless another has that too."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(spelling(name), []).append(name)
    return {loose: found[0] for loose, found in alike.items() if len(found) == 1}


def flatten(nested: Any, axes: Sequence[Axis], where: str) -> Iterator[tuple[Any, Callable[[], str]]]:
    """Each entry in row order, with a way to name it in a message."""
    if not axes:
        yield nested, lambda: where
        return
    axis = axes[0]
    for label, entry in in_time(zip(axis.labels, _along(nested, axis, where), strict=True)):
        if len(axes) == 1:
            yield entry, lambda label=label: f"{where}[{label!r}]"  # type: ignore[misc]
        else:
            yield from flatten(entry, axes[1:], f"{where}[{label!r}]")


def key_text(key: object) -> str:
    return str(int(key) if isinstance(key, float) and key.is_integer() else as_label(key))


def _along(nested: Any, axis: Axis, where: str) -> Sequence[Any]:
    if is_list(nested):
        if len(nested) != len(axis.labels):
            raise InputError(f"{where}: has {len(nested)} entries, but {axis.name} has {len(axis.labels)}")
        return nested
    if not isinstance(nested, Mapping):
        raise InputError(f"{where}: expected a list or an object over {axis.name}, not {brief(nested)}")
    # The usual case, which needs no lookups.
    if len(nested) == len(axis.labels) and list(nested) == list(map(str, axis.labels)):
        return list(nested.values())
    by_text = {key_text(key): entry for key, entry in nested.items()}
    if len(by_text) < len(nested):
        raise InputError(f"{where}: a key appears twice, as a number and as text")
    # Looking one past the given keys finds a missing one, however large the set is.
    missing = [label for label in axis.labels[: len(by_text) + 1] if str(label) not in by_text]
    if len(axis.labels) <= len(by_text):
        known = {str(label) for label in axis.labels}
        if missing:
            loose = by_spelling(known - by_text.keys())
            for key in sorted(by_text.keys() - known):
                if (meant := loose.pop(tidied(key), None)) is not None:
                    by_text[meant] = by_text.pop(key)
            missing = [label for label in missing if str(label) not in by_text]
        for key in by_text.keys() - known:
            raise InputError(f"{where}: the key {brief(key)} is not in {axis.name}{suggestion(key, known)}")
    if missing:
        raise InputError(f"{where}: has no entry for {missing[0]!r} of {axis.name}")
    return [by_text[str(label)] for label in axis.labels]


def paths(axes: Sequence[Axis]) -> Iterator[tuple[Label, ...]]:
    """The indices of each entry, in row order."""
    rows = ([axis.row(at) for at in range(len(axis.labels))] for axis in axes)
    return (sum(path, ()) for path in itertools.product(*rows))


def nest(entries: list[Any], axes: Sequence[Axis]) -> Any:
    """Entries in row order, as a solution shows them. Over a relation, they are rows that end in the entry."""
    if any(axis.width > 1 for axis in axes):
        return [[*path, entry] for path, entry in zip(paths(axes), entries, strict=True)]
    if not axes:
        return entries[0]
    axis = axes[0]
    if len(axes) > 1:
        width = len(entries) // max(1, len(axis.labels))
        entries = [nest(entries[at * width : (at + 1) * width], axes[1:]) for at in range(len(axis.labels))]
    return entries if axis.is_counted else dict(zip(map(str, axis.labels), entries, strict=True))
