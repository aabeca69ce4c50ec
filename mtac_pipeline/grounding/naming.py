"""Between the values of the CSP's decisions and a solution as its user writes it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtac_pipeline.csp.model import Family
from mtac_pipeline.language.nesting import Axis, is_list, nest, paths
from mtac_pipeline.support.arguments import whole_number
from mtac_pipeline.support.arrays import Ints
from mtac_pipeline.support.errors import InputError, brief

NEW = -(2**62)
"""The earlier value of a decision that the earlier solution does not have."""
GONE = NEW + 1
"""Stands for a value that the instance no longer knows."""


@dataclass(frozen=True)
class Naming:
    """Each of the CSP's families is a decision. A front end whose solutions have another shape overrides the methods."""

    families: Sequence[Family]

    def decisions(self) -> Iterable[Family]:
        """One for each key of a solution."""
        return self.families

    def solution(self, values: Sequence[int] | Ints) -> dict[str, Any]:
        """The variables' values as users see them: by decision name, nested by index."""
        solution = {}
        for family in self.families:
            entries: list[Any] = np.asarray(values[family.first : family.first + family.count]).tolist()
            if family.names is not None:
                entries = [family.names[code] for code in entries]
            elif family.is_boolean:
                entries = list(map(bool, entries))
            solution[family.name] = nest(entries, family.axes)
        return solution

    def values_in(self, solution: Mapping[str, Any], name: str) -> Ints:
        """By variable, from an earlier solution. Items are matched by element, so they may have come, gone or moved.

        An entry of the wrong shape or type is an `InputError`, headed by `name`.
        """
        values = [NEW]
        for family in self.families:
            codes = (
                None
                if family.names is None
                else {family.names[code]: code for code in map(int, family.domain)}
            )
            where = f"{name}: {family.name}"
            match = _matched_rows if any(axis.width > 1 for axis in family.axes) else _matched
            entries = match(solution.get(family.name), family.axes, where, ())
            if family.is_boolean:
                entries = (
                    (int(entry) if isinstance(entry, bool) else entry, path) for entry, path in entries
                )
            values += [code_of(entry, codes, where, path) for entry, path in entries]
        return np.array(values, dtype=np.int64)


_Path = tuple[int | str, ...]


def _place(where: str, path: _Path) -> str:
    return where + "".join(f"[{label!r}]" for label in path)


def _matched(nested: Any, axes: Sequence[Axis], where: str, path: _Path) -> Iterator[tuple[Any, _Path]]:
    """Each of today's entries in row order, or None where there was none."""
    if not axes:
        yield nested, path
        return
    if not (nested is None or is_list(nested) or isinstance(nested, Mapping)):
        raise InputError(
            f"{_place(where, path)}: expected a list or an object over {axes[0].name}, not {brief(nested)}"
        )
    pairs = () if nested is None else nested.items() if isinstance(nested, Mapping) else enumerate(nested)
    by_text = {str(key): entry for key, entry in pairs}
    for label in axes[0].labels:
        yield from _matched(by_text.get(str(label)), axes[1:], where, (*path, label))


def _matched_rows(rows: Any, axes: Sequence[Axis], where: str, _: _Path) -> Iterator[tuple[Any, _Path]]:
    """The same for a decision over a relation."""
    width = sum(axis.width for axis in axes)
    if not (rows is None or (is_list(rows) and all(is_list(row) and len(row) == width + 1 for row in rows))):
        raise InputError(
            f"{where}: expected a list of rows, each of {width} indices and a value, not {brief(rows)}"
        )
    by_text = {tuple(map(str, row[:-1])): row[-1] for row in (() if rows is None else rows)}
    return ((by_text.get(tuple(map(str, path))), path) for path in paths(axes))


def code_of(entry: Any, codes: Mapping[Any, int] | None, where: str, path: _Path) -> int:
    """An entry of a solution as a value of the CSP. `codes` is for a decision whose values are names."""
    if entry is None:
        return NEW
    if codes is not None and (isinstance(entry, str) or type(entry) is type(next(iter(codes), ""))):
        return codes.get(entry, GONE)
    if codes is None and (number := whole_number(entry)) is not None:
        return number if abs(number) < -GONE else GONE
    wanted = "an integer" if codes is None else "a name"
    raise InputError(f"{_place(where, path)}: expected {wanted}, not {brief(entry)}")
