"""Turns bounds on ever longer sums into balances, each with a variable for what is left over.

"All that is made by each week covers all that is sold" becomes a balance of stock. CP-SAT's cuts work on those.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import Ints, filled, fold, owners, tally, zeros
from mtac_pipeline.support.deadline import in_time

_SHORTEST_CHAIN = 3
_LARGEST = 2**30


def with_balances(csp: Csp) -> Csp:
    """The new variables are functions of the others, so counts stay exact."""
    sums = csp[Linears]
    is_bound = np.isin(sums.relation, (model.AT_MOST, model.AT_LEAST)) & (sums.condition == terms.TRUE)
    if len(set(sums.length[is_bound].tolist())) < _SHORTEST_CHAIN:
        return csp
    sign = np.where(sums.relation == model.AT_LEAST, 1, -1)
    spare = Linear(-sums.bound, owners(sums.length), sums.coefficients, sums.terms).scale(sign)
    low, high = spare.bounds(csp.low, csp.high)
    chains = _chains(
        sums, (is_bound & (low > -_LARGEST) & (high >= 0) & (high < _LARGEST)).nonzero()[0], sign
    )
    if not chains:
        return csp
    rows = np.array([row for chain in chains for row in chain], dtype=np.int64)
    csp, left = csp.with_variables(np.maximum(low[rows], 0), high[rows])
    # Each is zero. The difference of two in a chain has only the items that the longer adds.
    zero = spare.take(rows) - Linear.of_variables(left)
    follows = np.array([at > 0 for chain in chains for at in range(len(chain))]).nonzero()[0]
    return csp.replacing(sums.without(rows)).adding(
        _equations(zero - zero.take(follows - 1).total(follows, len(rows)))
    )


def _chains(sums: Linears, rows: Ints, sign: Ints) -> list[list[int]]:
    """Rows of which each has all the items of the one before. They are looked for among those that share an end."""
    chains: list[list[int]] = []
    free = set(rows.tolist())

    def items(row: int) -> set[tuple[int, int]]:
        own = slice(sums.start[row], sums.start[row + 1])
        return set(zip(sums.terms[own].tolist(), (sign[row] * sums.coefficients[own]).tolist(), strict=True))

    for ends in (sums.start[:-1], sums.start[1:] - 1):
        sharing: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
        for row in in_time(sorted(free)):
            sharing[int(sums.terms[ends[row]]), int(sign[row] * sums.coefficients[ends[row]])][
                int(sums.length[row])
            ] = row
        for by_length in in_time(own for own in sharing.values() if len(own) >= _SHORTEST_CHAIN):
            chain = [by_length[length] for length in sorted(by_length)]
            if all(shorter < longer for shorter, longer in pairwise(map(items, chain))):
                chains.append(chain)
                free.difference_update(chain)
    return chains


def _equations(forms: Linear) -> Linears:
    """That each form is zero, with its equal terms added up."""
    pairs, number = np.unique(np.stack([forms.row, forms.term]), axis=1, return_inverse=True)
    coefficients = fold(np.add, number.ravel(), forms.coefficient, zeros(pairs.shape[1]))
    (row, term), size = pairs[:, coefficients != 0], forms.size
    relation, always = filled(size, model.EQUALS), filled(size, terms.TRUE)
    return Linears(tally(row, size), term, coefficients[coefficients != 0], relation, -forms.constant, always)
