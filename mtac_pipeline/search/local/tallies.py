"""The long sums that each lie on one line of decisions, such as a person's hours, read from the network."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mtac_pipeline.analysis.lines import Lines
from mtac_pipeline.analysis.windows import WIDEST_WINDOW
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import Block
from mtac_pipeline.engine.state import NONE
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.finding import Structure
from mtac_pipeline.search.local.structure.network import Network
from mtac_pipeline.support.arrays import (
    Ints,
    Mask,
    Reals,
    filled,
    join,
    run_heads,
    spans,
    starts,
    tally,
    zeros,
)

_MOST_PER_LINE, _AT_ONCE = 256, 2**17


@dataclass(frozen=True)
class Items(Block):
    """Item i adds `amount[i]` to a sum. Sums are numbered line by line, with room for as many on each."""

    sum: NDArray[np.int32]
    key: NDArray[np.int32]
    amount: Reals

    def where(self, kept: Mask) -> "Items":
        return Items(self.sum[kept], self.key[kept], self.amount[kept])


@dataclass(frozen=True)
class Tallies:
    """Each sum must be at most zero. A typical item in it is 1. A *spot* numbers the decisions line by line."""

    constant: Reals
    """A row for each line."""
    tests: Items
    """They count where a decision has a value. The key is spot * values + the value's position."""
    pairs: Items
    """They count a function of two neighbours. The key is the number of that function."""
    spot: Ints
    """By function: the later of its decisions. The next four say what it is."""
    gate: Ints
    base: Ints
    earlier: Ints
    later: Ints
    """What each value of the two decisions adds to `base`, before the gate."""

    def on_lines(self, kept: Mask) -> "Tallies":
        """With the items of these lines only."""
        sums = kept.repeat(self.constant.shape[1])
        tests, pairs = (items.where(sums[items.sum]) for items in (self.tests, self.pairs))
        return replace(self, tests=tests, pairs=pairs)


def find_tallies(structure: Structure, lines: Lines) -> Tallies:
    """A sum with an item that is neither a test nor a function of two neighbours is left out."""
    network, (count, length), width = structure.network, lines.variables.shape, len(lines.values)
    spot = filled(len(network), NONE)
    spot[lines.variables.ravel()] = np.arange(lines.variables.size)
    nodes = structure.penalties[np.isin(network.gate[structure.penalties], (gates.EXCESS, gates.DISTANCE))]
    nodes = nodes[(network.length[nodes] > WIDEST_WINDOW) | network.is_deep[nodes]]
    deep = nodes[network.is_deep[nodes]]
    is_read = tally(terms.variable(network.term[network.items(deep)]), len(network)) > 0
    inner, later_spot, *sides = _functions_of_neighbours(network, is_read, spot, lines)
    function = filled(len(network), NONE)
    function[inner], spot[inner] = np.arange(len(inner)), later_spot
    # An equation is two sums.
    both = nodes[network.gate[nodes] == gates.DISTANCE]
    nodes, sign = join([nodes, both]), join([filled(len(nodes), 1), filled(len(both), -1)])
    size, line = network.length[nodes], spot[terms.variable(network.term[network.first[nodes]])] // length
    rank = _ranks(line + 1)
    nodes, sign, size, line, rank = (
        one[(line >= 0) & (rank < _MOST_PER_LINE)] for one in (nodes, sign, size, line, rank)
    )
    constant = np.zeros((count, int(rank.max(initial=0)) + 1))
    tests, pairs = list[Items](), list[Items]()
    for rows in np.split(np.arange(len(nodes)), run_heads(starts(size)[:-1] // _AT_ONCE).nonzero()[0][1:]):
        forms, first = network.forms(nodes[rows]), starts(size[rows])[:-1]
        read = terms.variable(forms.term)
        is_pair, at = function[read] != NONE, spot[read]
        fits = terms.kind(forms.term) == np.where(is_pair, terms.VALUE, terms.EQUAL)
        taken = np.logical_and.reduceat(fits & (at // length == line[rows][forms.row]), first)
        scale = (
            taken * sign[rows] * size[rows] / np.maximum(np.add.reduceat(abs(forms.coefficient), first), 1)
        )
        constant[line[rows], rank[rows]] = forms.constant * scale
        position, kept = _positions(lines.values, terms.value(forms.term)), taken[forms.row]
        number = (line[rows] * constant.shape[1] + rank[rows]).astype(np.int32)[forms.row]
        key = np.where(is_pair, function[read], at * width + position).astype(np.int32)
        found = Items(number, key, forms.coefficient * scale[forms.row])
        tests.append(found.where(kept & ~is_pair & (position != NONE)))
        pairs.append(found.where(kept & is_pair))
    functions = later_spot, network.gate[inner], network.constant[inner], *sides
    return Tallies(constant, Items.merge(tests), Items.merge(pairs), *functions)


def _ranks(keys: Ints) -> Ints:
    """How many equal keys come before each."""
    rank, count = zeros(len(keys)), tally(keys, 0)
    rank[keys.argsort(kind="stable")] = spans(zeros(len(count)), count)
    return rank


def _positions(domain: Ints, values: Ints) -> Ints:
    """NONE for a value that is not in the domain, which is narrow."""
    table = filled(int(domain[-1] - domain[0]) + 3, NONE)
    table[domain - domain[0] + 1] = np.arange(len(domain))
    return table.take(values - (domain[0] - 1), mode="clip")


def _functions_of_neighbours(
    network: Network, among: Mask, spot: Ints, lines: Lines
) -> tuple[Ints, Ints, Ints, Ints]:
    """The nodes that sum tests on two neighbours in a line, with the `spot`, `earlier` and `later` of `Tallies`."""
    nodes = (among & (network.gate <= gates.DISTANCE) & (network.length > 0) & ~network.is_deep).nonzero()[0]
    forms, first = network.forms(nodes), starts(network.length[nodes])[:-1]
    at, position = spot[terms.variable(forms.term)], _positions(lines.values, terms.value(forms.term))
    last = np.maximum.reduceat(at, first)
    side = at - last[forms.row] + 1
    fits = (terms.kind(forms.term) == terms.EQUAL) & (at != NONE) & (side >= 0) & (position != NONE)
    taken = np.logical_and.reduceat(fits, first) & (last % lines.variables.shape[1] > 0)
    sides, own = np.zeros((2, len(nodes), len(lines.values)), dtype=np.int64), taken[forms.row]
    np.add.at(sides, (side[own], forms.row[own], position[own]), forms.coefficient[own])
    return nodes[taken], last[taken], sides[0, taken], sides[1, taken]
