"""One case's data, checked against a spec."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.types import NAMES, UNIT, Type
from mtac_pipeline.problem.model import Problem

Value = int | range | NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Instance:
    """One case of a spec. Get one from `load_instance`; `spec` and `name` are public."""

    spec: Spec
    name: str
    values: dict[str, Value] = field(repr=False)
    """A set is a range or a vector, a relation has a row for each tuple, a table an axis for each index."""
    names: tuple[str, ...] = field(repr=False)
    """Sorted. A name is held as its position here, so codes compare as the names do."""
    named_sets: frozenset[str] = field(repr=False)
    problem: "Problem | None" = field(default=None, repr=False)
    """From a file that states a whole problem. The spec then only stands in for it."""

    @property
    def unit(self) -> int:
        """The power of ten that makes each of its decimals whole."""
        return int(np.asarray(self.values[UNIT])) if UNIT in self.spec.declarations else 1

    @property
    def solution_keys(self) -> Collection[str]:
        return self.problem.numbers if self.problem else self.spec.finds

    @cached_property
    def codes(self) -> dict[str, int]:
        return {name: code for code, name in enumerate(self.names)}

    def is_named(self, type_: Type) -> bool:
        return NAMES in type_.origins or not self.named_sets.isdisjoint(type_.origins)

    def label(self, value: int, type_: Type) -> int | str:
        """A value as the user writes it."""
        return self.names[value] if self.is_named(type_) else int(value)
