"""Gives each rule a node whose value is how far it is from holding."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.csp import terms
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.network import Network, Rules, is_zero
from mtac_pipeline.support.arrays import EMPTY, Ints, Reals, owners, spans, starts, zeros
from mtac_pipeline.support.caps import require

_LARGEST_AMOUNT = 2**40
_SLOTS_PER_MEMBER, _SPARE_SLOTS = 16, 256


@dataclass(frozen=True)
class Slots:
    """For all-differents: a node for each value, which counts those that take it.

    Member i counts in `bases[i]` plus its value.
    """

    nodes: Ints
    members: Ints
    bases: Ints


def add_penalties(network: Network, rules: Rules) -> tuple[Ints, Reals]:
    """The nodes, and the size of a typical step in each. A failed inequality counts by its amount, and any other literal as 1."""
    node = terms.variable(rules.literal)
    is_amount = np.isin(network.gate[node], (gates.EXCESS, gates.DISTANCE)) & (
        network.high[node] < _LARGEST_AMOUNT
    )
    is_table = (network.gate[node] == gates.LOOKUP) & (network.low[node] == 0) & (network.high[node] == 1)
    is_amount |= is_table & (rules.literal == is_zero(node)) & (rules.length == 1)[rules.owner]
    amounts, owner = node[is_amount], rules.owner[is_amount]
    count, least, unit = rules.count(is_amount), zeros(rules.size), np.ones(rules.size)
    length = network.length[amounts]
    sizes = np.bincount(owners(length), abs(network.coefficient[network.items(amounts)]), len(amounts))
    sizes = np.where(is_table[is_amount], 1, sizes / np.maximum(length, 1))
    least[owner], unit[owner] = amounts, np.maximum(sizes, 1)
    amount = Linear.of_variables(least, (count == 0).astype(np.int64))
    if (several := count > 1).any():
        nodes = network.grow(-network.high[least[several]], zeros(int(several.sum())))
        network.define(
            nodes, gates.MAXIMUM, (-Linear.of_variables(amounts)).total(owner, rules.size).where(several)
        )
        amount = amount.replace(several, -Linear.of_variables(nodes))
    excuses = Linear.of_literals(rules.literal[~is_amount]).total(rules.owner[~is_amount], rules.size)
    is_new = (count != 1) | (rules.length > 1)
    most = amount.bounds(network.low, network.high)[1]
    least[is_new] = network.add(gates.EXCESS, (amount - excuses.scale(most)).where(is_new))
    return least, unit


def add_slots(network: Network, rows: AllDifferent) -> tuple[Slots, Rules]:
    """An all-different whose values are too many to count is a rule for each two of its members."""
    if not len(rows):
        return Slots(EMPTY, EMPTY, EMPTY), Rules(0, EMPTY, EMPTY)
    low, high = rows.extremes(network.low, network.high)
    is_dense = high - low < _SLOTS_PER_MEMBER * rows.length + _SPARE_SLOTS
    dense, width = rows.where(is_dense), (high - low + 1)[is_dense]
    bases = (len(network) + starts(width)[:-1] - low[is_dense]).repeat(dense.length) + dense.offsets
    nodes = network.grow(zeros(int(width.sum())), dense.length.repeat(width))
    network.gate[nodes], network.constant[nodes] = gates.EXCESS, -1
    sparse = rows.where(~is_dense)
    first = sparse.start[:-1].repeat(sparse.length)
    earlier = np.arange(len(first)) - first
    require("ground_size", int(earlier.sum()), "the pairs in all-differents over wide domains")
    members = Linear.of_variables(sparse.variables, sparse.offsets)
    clashes = network.add(gates.IS_ZERO, members.take(owners(earlier)) - members.take(spans(first, earlier)))
    return Slots(nodes, dense.variables, bases), Rules.of(is_zero(clashes))
