"""The sets that index a table. A relation among its axes stands for its columns, and for which rows there are."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mtac_pipeline.language.nesting import Axis
from mtac_pipeline.language.spec import Spec, index_sets
from mtac_pipeline.support.errors import brief

_ENDS = (
    "from source src origin tail start before pred predecessor first parent u i",
    "to target dst dest destination head end after succ successor second child v j",
)


def end_of(heading: object) -> int | None:
    """0 for a heading such as `from`, and 1 for one such as `to`. They tell two columns of one set apart."""
    words = set(re.split(r"[\W_]+", heading.casefold())) if isinstance(heading, str) else set()
    ends = [at for at, own in enumerate(_ENDS) if words.intersection(own.split())]
    return ends[0] if len(ends) == 1 else None


def headings_of(spec: Spec, axes: tuple[str, ...]) -> list[str]:
    """The set of each index. A column of a computed relation may have none, and is then numbered."""
    return [
        name or f"{axis} {at}" for axis in axes for at, name in enumerate(index_sets(spec, (axis,)), start=1)
    ]


@dataclass(frozen=True)
class Indexing:
    spec: Spec
    names: Sequence[str]
    axis_named: Callable[[str], Axis]

    @cached_property
    def axes(self) -> list[Axis]:
        return list(map(self.axis_named, self.names))

    @property
    def has_relation(self) -> bool:
        return any(axis.width > 1 for axis in self.axes)

    @cached_property
    def sets(self) -> list[Axis]:
        """One for each index."""
        return [
            self.axis_named(name)
            if name in self.spec.declarations
            else Axis(name, list(dict.fromkeys(row[at] for row in axis.labels)))
            for axis in self.axes
            for at, name in enumerate(headings_of(self.spec, (axis.name,)))
        ]

    def outside(self, index: tuple[Any, ...]) -> str:
        """Why an element of each set is still no index of the table, if it is not."""
        for axis in self.axes:
            own, index = index[: axis.width], index[axis.width :]
            if axis.width > 1 and axis.find(own) is None:
                return f"{brief(own)} is not in {axis.name}"
        return ""
