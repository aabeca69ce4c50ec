"""Posts that tuples all differ. Only those that agree in their data can clash, so each such group is stated alone."""

from dataclasses import replace

import numpy as np

from mtac_pipeline.csp.terms import TRUE
from mtac_pipeline.grounding.aggregates import Items
from mtac_pipeline.grounding.algebra import Spend
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import Ints, filled, group
from mtac_pipeline.support.index import KeyIndex

_LARGEST_PACKED = 2**40
_MOST_VALUES_LISTED = 256
"""For each item, on average."""


def require_distinct_rows(builder: Builder, items: Items, spend: Spend) -> None:
    if not len(items.owner):
        return
    items = _in_groups(items)
    if not items.columns:
        _at_most_one(builder, items.owner, items.condition, items.size)
        return
    if (number := _packed(builder, items.columns)) is None:
        builder.add_literals(items.are_different(builder, spend))
        return
    items = replace(items, columns=[number])
    if (items.condition == TRUE).all() or items.count_values(builder) > _MOST_VALUES_LISTED * number.size:
        items.require_different(builder)
    else:
        owner, clash, takes = items.by_value(builder, spend)
        _at_most_one(builder, clash, takes, len(owner))


def _in_groups(items: Items) -> Items:
    """With a row for each group, and without the columns of data."""
    keys = [items.owner, *(column.constant for column in items.columns if column.is_constant)]
    heads, number = KeyIndex(keys, len(items.owner)).distinct()
    order = group(number, len(heads))[0]
    columns = [column.take(order) for column in items.columns if not column.is_constant]
    return Items(len(heads), number[order], items.condition[order], columns)


def _at_most_one(builder: Builder, owner: Ints, literals: Ints, size: int) -> None:
    order = np.argsort(owner, kind="stable")
    counts = Linear.of_literals(literals[order]).total(owner[order], size)
    builder.add_comparison(counts, "<=", Linear.of_number(1, size))


def _packed(builder: Builder, columns: list[Linear]) -> Linear | None:
    """Each tuple as one number, whose digits are its forms. None if those numbers would be too large."""
    number, (low, high) = columns[0], builder.bounds(columns[0])
    largest = max(1, -int(low.min()), int(high.max()))
    for column in columns[1:]:
        low, high = builder.bounds(column)
        base = int(high.max()) - int(low.min()) + 1
        if (largest := largest * base + max(-int(low.min()), int(high.max()))) > _LARGEST_PACKED:
            return None
        number = number.scale(filled(number.size, base)) + column
    return number
