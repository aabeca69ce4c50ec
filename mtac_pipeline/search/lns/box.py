"""The values that propagation has left to each variable."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.support.arrays import EMPTY, Ints, Mask


@dataclass(frozen=True)
class Box:
    low: Ints
    high: Ints
    is_listed: Mask
    """By variable: whether it is a decision that is known value by value. Of the others only the bounds are."""
    zero_bit: Ints
    """For such a decision, `present[zero_bit + value]` says whether it has the value."""
    present: Mask

    @classmethod
    def between(cls, low: Ints, high: Ints) -> "Box":
        return cls(low, high, np.zeros(len(low), dtype=np.bool_), EMPTY, np.zeros(0, dtype=np.bool_))

    def values(self, variable: int) -> range | Ints:
        low, end = int(self.low[variable]), int(self.high[variable]) + 1
        if not self.is_listed[variable]:
            return range(low, end)
        zero = self.zero_bit[variable]
        present = self.present[zero + low : zero + end]
        return range(low, end) if present.all() else present.nonzero()[0] + low

    def extremes(self, items: Ints) -> tuple[Ints, Ints]:
        """The least and the greatest value of each term."""
        variable, kind, value = terms.variable(items), terms.kind(items), terms.value(items)
        low, high = self.low[variable], self.high[variable]
        is_equality = kind < terms.AT_MOST
        may = (low <= value) & ((value <= high) | ~is_equality)
        must = (high <= value) & ((value <= low) | ~is_equality)
        asked = (may & is_equality & self.is_listed[variable]).nonzero()[0]
        may[asked] = self.present[self.zero_bit[variable[asked]] + value[asked]]
        is_denied, is_value = (kind & 1) == 1, kind == terms.VALUE
        return (
            np.where(is_value, low, np.where(is_denied, ~may, must)),
            np.where(is_value, high, np.where(is_denied, ~must, may)),
        )
