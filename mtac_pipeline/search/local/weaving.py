"""A first assignment for long lines of decisions, such as a year's roster, which single moves are slow to mend.

Each line takes a cheapest path through its automaton, so that it keeps every sliding rule and pattern. Its long sums are then
priced, as in the method of multipliers, and a second path is drawn under those prices. Between two places at which
the paths are in one state, either can stand for the other. The line takes the stretches that help its sums most.
"""

import numpy as np
from numpy.typing import NDArray

from mtac_pipeline.analysis.lines import Lines, find_lines
from mtac_pipeline.analysis.windows import MOST_VALUES
from mtac_pipeline.csp import model
from mtac_pipeline.grounding.acceptors import DEAD, Acceptor, distinct
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.records import UNLISTED
from mtac_pipeline.search.local.tallies import Tallies, find_tallies
from mtac_pipeline.support.arrays import Ints, Mask, Reals, distinct_values, join, owners, starts
from mtac_pipeline.support.deadline import keep_time
from mtac_pipeline.support.stopping import STOP

Costs = NDArray[np.float32]

_SHORTEST_LINE, _FEWEST_DECISIONS = 28, 1000
"""Below these the search itself is quicker."""
_MOST_ROUNDS, _MOST_ARCS = 60, 10**9
"""The arcs are those that all the rounds may follow together."""
_MOST_STEPS = 10**7
"""Entries in the table of what each step costs."""
_NOISE, _LEARNING, _MARGIN = 0.3, 0.5, 0.5
"""The size of the costs that break ties; how fast a broken sum gains in price; the slack that a sum aims at."""
_MOST_SPLICES, _TINY = 40, 1e-7


def weave(local: LocalModel, values: Ints, random: np.random.RandomState) -> None:
    """Changes `values` on the lines that have an automaton. Of two directions in a family, it takes the longer."""
    sizes = [
        max((len(axis.labels) for axis in family.axes), default=0)
        for family in local.csp.families
        if family.count >= _FEWEST_DECISIONS and len(family.domain) <= MOST_VALUES
    ]
    if max(sizes, default=0) < _SHORTEST_LINE or local.structure.timing:
        return
    is_free = local.structure.is_structural.copy()
    for lines in sorted(find_lines(local.structure.functional), key=lambda one: -one.variables.shape[1]):
        is_narrow = lines.values[-1] - lines.values[0] < model.WIDEST_LISTED
        if lines.variables.shape[1] >= _SHORTEST_LINE and is_narrow and is_free[lines.variables].all():
            is_free[lines.variables] = False
            loom = _Loom(lines, find_tallies(local.structure, lines), _own_costs(local, lines))
            if loom.prepare():
                paths, found = loom.woven(random)
                values[lines.variables[found]] = lines.values[paths[found]]


def _own_costs(local: LocalModel, lines: Lines) -> Costs:
    """By line, place and value: its part of the objective, scaled to break ties. A value that is barred is infinite."""
    nodes, variables = local.nodes, lines.variables[:, :, None]
    is_within = (nodes.low[variables] <= lines.values) & (lines.values <= nodes.high[variables])
    costs, base = np.where(is_within, np.float32(0), np.float32(np.inf)), nodes.cell_base[lines.variables]
    if (is_listed := base != UNLISTED).any():
        scaled = nodes.cell_cost * (_NOISE / max(1, int(abs(nodes.cell_cost).max())))
        by_cell = np.where(local.choices.cell_allowed > 0, scaled.astype(np.float32), np.float32(np.inf))
        costs[is_listed] += by_cell.take(base[is_listed, None] + lines.values, mode="clip")
    return costs


class _Loom:
    """Values that no automaton and no function of neighbours tells apart are one *symbol*.

    A state also holds the *mark* of the last value, which is what those functions need to know of it.
    """

    def __init__(self, lines: Lines, tallies: Tallies, costs: Costs) -> None:
        self._lines, self._tallies, self._own = lines, tallies, costs

    def prepare(self) -> bool:
        """False if a round would be too large."""
        lines, tallies = self._lines, self._tallies
        earlier, later = (side[distinct(side)[0]] for side in (tallies.earlier, tallies.later))
        symbols, self._symbol = distinct(
            np.vstack([*(one.moves for one in lines.automata), earlier, later]).T
        )
        marks, self._mark = distinct(np.vstack([earlier, 0 * lines.values]).T)
        if max(lines.variables.size, len(tallies.spot)) * len(marks) * len(symbols) > _MOST_STEPS:
            return False
        total = (
            tallies.earlier[:, marks, None] + tallies.later[:, None, symbols] + tallies.base[:, None, None]
        )
        results = [total, total <= 0, total == 0, np.maximum(total, 0), abs(total)]
        self._results = np.choose(tallies.gate[:, None, None], results)
        """By function, mark and symbol."""
        self._automata = [_marked(one, symbols, self._mark[symbols], len(marks)) for one in lines.automata]
        self._arcs = (
            np.array([one.moves.size for one, _ in self._automata])[lines.which] * lines.variables.shape[1]
        )
        return bool(self._arcs.sum() <= _MOST_ARCS // 8)

    def woven(self, random: np.random.RandomState) -> tuple[Ints, Mask]:
        """The position of each decision's value, and which lines have a path at all."""
        count, shape, left = len(self._own), self._tallies.constant.shape, _MOST_ARCS
        paths, states, found = self._cheapest(np.arange(count), np.zeros(shape), random)
        sums = self._tallies.constant + self._changes(np.arange(count), paths, None, 0 * paths)[:, 0]
        shifts, held = np.full(shape, _MARGIN), count
        for _ in range(_MOST_ROUNDS):
            keep_time()
            is_open = found & (sums.max(axis=1) > _TINY)
            if not is_open.any() or (left := left - self._arcs[is_open].sum()) < 0 or STOP.requested:
                break
            if 2 * len(lines := is_open.nonzero()[0]) <= held:
                self._tallies, held = self._tallies.on_lines(is_open), len(lines)
            prices = np.maximum(sums + shifts, 0) * is_open[:, None]
            others, other_states, _ = self._cheapest(
                lines, prices / prices.max(axis=1, keepdims=True).clip(_TINY), random
            )
            stretch = (states[lines] == other_states).cumsum(axis=1) - 1
            changes = self._changes(lines, others, paths[lines], stretch)
            sums[lines], taken = _spliced(sums[lines], shifts[lines], changes)
            taken = np.take_along_axis(taken, stretch, axis=1)
            paths[lines] = np.where(taken, others, paths[lines])
            states[lines] = np.where(taken, other_states, states[lines])
            shifts = np.maximum(shifts + _LEARNING * sums.clip(-2, 2), _MARGIN)
        return paths, found

    def _cheapest(self, lines: Ints, prices: Reals, random: np.random.RandomState) -> tuple[Ints, Ints, Mask]:
        """For each of the lines: a path, the state before each of its steps, and whether it is one."""
        costs, best = self._costs(lines, prices, random)
        (length, count, marks, symbols), own = (
            costs.shape,
            [self._automata[one] for one in self._lines.which[lines]],
        )
        sizes = np.array([len(mark) for _, mark in own])
        first, line = starts(sizes), owners(sizes)
        moves = np.concatenate([one.moves for one, _ in own])
        target = np.where(moves == DEAD, first[-1], moves + first[line, None])
        paid = (line * marks + join([mark for _, mark in own]))[:, None] * symbols + np.arange(symbols)
        costs, to_go = costs.reshape(length, -1), np.zeros((length + 1, first[-1] + 1), dtype=np.float32)
        to_go[:, -1] = to_go[-1, :-1][~np.concatenate([one.finals for one, _ in own])] = np.inf
        by_symbol = target.T.copy(), paid.T.copy()
        for place in reversed(range(length)):
            ways = to_go[place + 1].take(by_symbol[0], mode="clip")
            ways += costs[place].take(by_symbol[1], mode="clip")
            ways.min(axis=0, out=to_go[place, :-1])
        state, (chosen, states) = first[:-1], np.zeros((2, length, count), dtype=np.int64)
        for place in range(length):
            chosen[place] = (to_go[place + 1][target[state]] + costs[place][paid[state]]).argmin(axis=1)
            states[place], state = state, np.minimum(target[state, chosen[place]], first[1:] - 1)
        paths = np.take_along_axis(best, chosen.T[:, :, None], axis=2)[:, :, 0]
        return paths, states.T - first[:-1, None], np.isfinite(to_go[0, first[:-1]])

    def _costs(self, lines: Ints, prices: Reals, random: np.random.RandomState) -> tuple[Costs, Ints]:
        """By place, line, mark and symbol, what a step costs; and by line, place and symbol, its cheapest value."""
        tallies, (_, length, width), (_, marks, symbols) = (
            self._tallies,
            self._own.shape,
            self._results.shape,
        )
        tests, pairs, prices = tallies.tests, tallies.pairs, prices.ravel()
        cells = self._own[lines]
        cells += random.randint(256, size=cells.shape, dtype=np.uint8) * np.float32(_NOISE / 256)
        if prices.any():
            tests = tests.where((prices > 0)[tests.sum])
            cells += np.bincount(tests.key, prices[tests.sum] * tests.amount, self._own.size).reshape(
                -1, length, width
            )[lines]
        costs = np.empty((length, len(lines), marks, symbols), dtype=np.float32)
        best = np.empty((len(lines), length, symbols), dtype=np.int64)
        for symbol in range(symbols):
            own = cells[:, :, members := (self._symbol == symbol).nonzero()[0]]
            best[:, :, symbol], costs[:, :, :, symbol] = (
                members[own.argmin(axis=2)],
                own.min(axis=2).T[:, :, None],
            )
        weight = np.bincount(pairs.key, prices[pairs.sum] * pairs.amount, len(tallies.spot))
        line, place = np.divmod(tallies.spot[priced := weight.nonzero()[0]], length)
        amounts = (weight[priced, None, None] * self._results[priced]).astype(np.float32)
        np.add.at(costs, (place, lines.searchsorted(line)), amounts)
        return costs, best

    def _changes(self, lines: Ints, new: Ints, old: Ints | None, stretch: Ints) -> Reals:
        """By line, stretch and sum: what the new paths add, less what the old ones do."""
        tallies, (count, length, width) = self._tallies, self._own.shape
        sums, stretches = tallies.constant.shape[1], int(stretch.max()) + 1
        spots, bins = lines[:, None] * length + np.arange(length), np.zeros(count * length, dtype=np.int64)
        bins[spots] = (np.arange(len(lines))[:, None] * stretches + stretch) * sums
        signs, results = np.zeros(self._own.size, dtype=np.int8), np.zeros(len(tallies.spot))
        functions = np.isin(tallies.spot // length, lines).nonzero()[0]
        line, place = np.divmod(tallies.spot[functions], length)
        line = lines.searchsorted(line)
        for paths, sign in ((new, 1), (old, -1)):
            if paths is not None:
                signs[spots * width + paths] += sign
                mark, symbol = self._mark[paths[line, place - 1]], self._symbol[paths[line, place]]
                results[functions] += sign * self._results[functions, mark, symbol]
        tests, pairs = tallies.tests.where(signs[tallies.tests.key] != 0), tallies.pairs
        at = join(
            [bins[tests.key // width] + tests.sum % sums, bins[tallies.spot[pairs.key]] + pairs.sum % sums]
        )
        amounts = np.concatenate([tests.amount * signs[tests.key], pairs.amount * results[pairs.key]])
        totals = np.bincount(at, amounts, len(lines) * stretches * sums)
        return totals.astype(np.float64, copy=False).reshape(len(lines), stretches, sums)


def _marked(automaton: Acceptor, symbols: Ints, mark: Ints, marks: int) -> tuple[Acceptor, Ints]:
    """The automaton with each state split by the mark of the symbol that led to it, and each state's mark."""
    moves = automaton.moves[:, symbols]
    keys = np.where(moves == DEAD, DEAD, moves * marks + mark)
    used = distinct_values(np.append(keys[keys != DEAD], 0))
    moves = np.where(keys == DEAD, DEAD, used.searchsorted(keys))
    return Acceptor(moves[used // marks], automaton.finals[used // marks]), used % marks


def _spliced(sums: Reals, shifts: Reals, changes: Reals) -> tuple[Reals, Mask]:
    """Each line takes its best stretch, again and again, until its sums hold or none helps. Gives the new sums too."""
    taken, lines = np.zeros(changes.shape[:2], dtype=np.bool_), np.arange(len(sums))
    for _ in range(_MOST_SPLICES):
        now = sums[lines] + shifts[lines]
        after = np.maximum(now[:, None] + changes[lines], 0)
        merit = np.einsum("ijk,ijk->ij", after, after)
        best = merit.argmin(axis=1)
        helps = merit.min(axis=1) < (np.maximum(now, 0) ** 2).sum(axis=1) - _TINY
        lines, best = lines[helps], best[helps]
        sums[lines] += changes[lines, best]
        changes[lines, best] *= -1
        taken[lines, best] ^= True
        if not len(lines := lines[sums[lines].max(axis=1) > _TINY]):
            break
    return sums, taken
