"""Sums, maxima, counts and differences over items that may be absent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.terms import TRUE, negate
from mtac_pipeline.grounding.algebra import Algebra, Needs, Spend
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import Ints, filled, fold, join, owners, spans, starts, tally
from mtac_pipeline.support.index import KeyIndex


@dataclass(frozen=True)
class Items:
    """Tuples of forms. Each belongs to one of `size` rows, and is present if the literal `condition` holds.

    `owner` is ascending. Every method is about each row's present items; those that need one form take the first.
    """

    size: int
    owner: Ints
    condition: Ints
    columns: list[Linear]

    def count(self) -> Linear:
        return Linear.of_literals(self.condition).total(self.owner, self.size)

    def total(self, algebra: Algebra) -> Linear:
        present = algebra.choose(self.condition, self.columns[0], Linear.of_number(0, len(self.owner)))
        return present.total(self.owner, self.size)

    def maximum(self, algebra: Algebra, needs: Needs) -> Linear:
        """It has a value only where an item is present, which `needs` records."""
        owner, forms, size = self.owner, self.columns[0], self.size
        needs.append(algebra.any_of(owner, self.condition, size))
        # An absent item counts as a floor that no present one is below.
        lows = algebra.bounds(forms)[0]
        floor = fold(np.minimum, owner, lows, filled(size, int(lows.max(initial=0))))
        forms = algebra.choose(self.condition, forms, Linear.of_constants(floor[owner]))
        forms = Linear.stack([forms, Linear.of_constants(floor)])
        return algebra.maximum(join([owner, np.arange(size)]), forms, size)

    def contain(self, algebra: Algebra, wanted: Sequence[Linear]) -> Ints:
        """A literal for the row's wanted tuple being one of them."""
        pairs = zip(wanted, self.columns, strict=True)
        same = [algebra.compare(forms.take(self.owner) - column, "==") for forms, column in pairs]
        found = algebra.conjunction([*same, self.condition], len(self.owner))
        return algebra.any_of(self.owner, found, self.size)

    def count_values(self, algebra: Algebra) -> float:
        low, high = algebra.bounds(self.columns[0])
        return (high - low + 1).sum(dtype=np.float64)

    def by_value(self, algebra: Algebra, spend: Spend) -> tuple[Ints, Ints, Ints]:
        """The row of each pair of a row and a value. Then for each item and value: that pair, and a literal for taking it."""
        spend(self.count_values(algebra))
        low, high = algebra.bounds(self.columns[0])
        item, value = owners(high - low + 1), spans(low, high - low + 1)
        (variables, offsets), condition = algebra.variable_plus_offset(self.columns[0]), self.condition
        # A condition on the item's own variable is settled by the value.
        is_own = terms.variable(condition) == variables
        kept = ~is_own[item] | (terms.evaluated(condition[item], value - offsets[item]) > 0)
        item, value, condition = item[kept], value[kept], np.where(is_own, TRUE, condition)
        takes = algebra.compare(Linear.of_variables(variables[item], offsets[item] - value), "==")
        if (condition != TRUE).any():
            takes = algebra.conjunction([takes, condition[item]], len(item))
        heads, number = KeyIndex([owner := self.owner[item], value], len(item)).distinct()
        return owner[heads], number, takes

    def count_distinct(self, algebra: Algebra, spend: Spend) -> Linear:
        """How many different tuples there are: by the values that occur, or if they are many, by pairs."""
        owner, condition, count = self.owner, self.condition, len(self.owner)
        first = starts(tally(owner, self.size))[owner]
        earlier = np.arange(count) - first
        if len(self.columns) == 1 and self.count_values(algebra) <= 4 * earlier.sum() + 16 * count:
            row, number, takes = self.by_value(algebra, spend)
            return Linear.of_literals(algebra.any_of(number, takes, len(row))).total(row, self.size)
        spend(earlier.sum())
        item, other = owners(earlier), spans(first, earlier)
        same = [algebra.compare(column.take(item) - column.take(other), "==") for column in self.columns]
        repeats = algebra.any_of(item, algebra.conjunction([*same, condition[other]], len(item)), count)
        is_new = algebra.conjunction([condition, negate(repeats)], count)
        return Linear.of_literals(is_new).total(owner, self.size)

    def are_different(self, algebra: Algebra, spend: Spend) -> Ints:
        return algebra.compare(self.count_distinct(algebra, spend) - self.count(), ">=")

    def require_different(self, builder: Builder) -> None:
        forms = self.columns[0]
        if (self.condition != TRUE).any():
            # An absent item takes a value of its own, below all the others.
            place_in_row = np.arange(forms.size) - self.owner.searchsorted(self.owner)
            spare = builder.bounds(forms)[0].min() - 1 - place_in_row
            forms = builder.choose(self.condition, forms, Linear.of_constants(spare))
        builder.add_all_different(self.owner, forms, self.size)
