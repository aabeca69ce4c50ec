"""Finds a list of the stops in the order of their successors, as in `next[tour[p]] == tour[p + 1]`."""

from itertools import pairwise

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp import model, terms
from mtac_pipeline.support.arrays import Ints
from mtac_pipeline.support.deadline import in_time


def find_walk(csp: model.Csp, successors: Ints, first: int) -> tuple[Ints, Ints] | None:
    """Decisions that all differ, one for each stop; and for all but the first, the element that it equals.

    That element is the successor of the decision before. So the successors form one circuit of all the stops.
    """
    elements, size = csp[Elements], len(successors)
    begin, reach = elements.variable_entries(csp)
    fits = (reach == size) & (csp.low[elements.index] == first) & (elements.index < csp.decisions_end)
    if not size - 1 <= fits.sum() <= 4 * size:
        return None
    entries = begin[fits, None] + np.arange(size)
    fits[fits.nonzero()[0]] = (
        (csp.entries.variable[entries] == successors) & (csp.entries.offset[entries] == 0)
    ).all(axis=1)
    index_of = dict(zip(elements.result[fits].tolist(), elements.index[fits].tolist(), strict=True))
    following = {
        index_of[result]: (decision, result) for decision, result in _equal_pairs(csp) if result in index_of
    }
    rows = csp[AllDifferent]
    for row in in_time(rows.where(rows.length == size).rows()):
        members = set(row.variables)
        heads = members - {following[one][0] for one in members if one in following}
        walk = [min(heads or members)]
        while len(walk) < size and walk[-1] in following:
            walk.append(following[walk[-1]][0])
        if set(walk) == members and len(members) == size and len(set(row.offsets)) == 1:
            return np.array(walk), np.array([following[one][1] for one, _ in pairwise(walk)])
    return None


def _equal_pairs(csp: model.Csp) -> list[list[int]]:
    """The variables that an equation makes equal, with the earlier first."""
    sums = csp[Linears]
    is_plain = (sums.relation == model.EQUALS) & (sums.condition == terms.TRUE) & (sums.bound == 0)
    sums = sums.where(is_plain & (sums.length == 2))
    pairs, factors = sums.terms.reshape(-1, 2), sums.coefficients.reshape(-1, 2)
    fits = (terms.kind(pairs) == terms.VALUE).all(axis=1) & (factors.sum(axis=1) == 0) & (factors[:, 0] != 0)
    found: list[list[int]] = np.sort(terms.variable(pairs[fits]), axis=1).tolist()
    return found
