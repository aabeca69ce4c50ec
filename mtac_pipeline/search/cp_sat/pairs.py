"""Barred pairs of values as at-most-ones, which are tighter in the linear relaxation than a clause for each pair."""

from collections import defaultdict

import numpy as np

from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.support.arrays import Ints, Mask, filled, owners, spans, starts
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.index import KeyIndex


def are_barred_pairs(tables: Tables) -> Mask:
    """The tables that always forbid some pairs of values to two different variables."""
    found = (tables.length == 2) & (tables.allowed == 0) & (tables.condition == terms.TRUE)
    first = tables.start[:-1][found]
    found[found.copy()] = tables.variables[first] != tables.variables[first + 1]
    return found


def with_at_most_ones(csp: Csp, chosen: Mask) -> Csp:
    """In place of the chosen tables, which bar pairs. One rule serves the first values that bar the same second ones."""
    tables = csp[Tables].where(chosen)
    if not len(tables):
        return csp
    heads, number = KeyIndex([tables.first, tables.count], len(tables)).distinct()
    shapes = [
        _blocks(csp.tuples[first : first + 2 * count])
        for first, count in in_time(
            zip(tables.first[heads].tolist(), tables.count[heads].tolist(), strict=True)
        )
    ]
    blocks = [block for shape in shapes for block in shape]
    count = np.array(list(map(len, shapes)))
    sides = np.array([[len(firsts), len(seconds)] for firsts, seconds in blocks], dtype=np.int64).reshape(
        -1, 2
    )
    values = np.array([value for block in blocks for side in block for value in side], dtype=np.int64)
    column, size = owners(sides.ravel()) % 2, sides.sum(axis=1)
    table, block = owners(count[number]), spans(starts(count)[number], count[number])
    items, rules = spans(starts(size)[block], size[block]), len(block)
    variables = tables.variables[2 * table.repeat(size[block]) + column[items]]
    literals = terms.pack(variables, terms.EQUAL, values[items])
    columns = filled(rules, model.AT_MOST), filled(rules, 1), filled(rules, terms.TRUE)
    counts = Cardinalities(size[block], literals, filled(len(items), 1), *columns)
    return csp.replacing(csp[Tables].where(~chosen)).adding(counts)


def _blocks(tuples: Ints) -> list[tuple[list[int], list[int]]]:
    """Sets of first and of second values that are all barred together, and that cover the pairs.

    Each is as large as it can be. A value that fits no literal is in no small domain, and is left out.
    """
    pairs, partners = tuples.reshape(-1, 2), defaultdict(set)
    for first, second in pairs[terms.fits(pairs).all(axis=1)].tolist():
        partners[first].add(second)
    return [
        ([first for first, own in partners.items() if seconds <= own], sorted(seconds))
        for seconds in dict.fromkeys(map(frozenset, partners.values()))
    ]
