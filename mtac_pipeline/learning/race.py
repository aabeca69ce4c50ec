"""Compares configurations on a set of instances, spending little on those that cannot win."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from mtac_pipeline.search.registry import Search
from mtac_pipeline.trials.ledger import Ledger, OutOfBudgetError
from mtac_pipeline.trials.trial import Trial

Challenger = TypeVar("Challenger", bound=Search)

_FIRST_ROUND = 4
_BATCH = 8
"""Challengers between updates of the bar. It is fixed, so the outcome does not depend on the number of workers."""
_EARLY_SLACK = 2.0
"""On part of the instances, a challenger may cost this many times the bar and go on."""


def training_count(instances: int, validation: float) -> int:
    """The first so many instances are for training, and the rest for validation."""
    return instances - int(instances * validation)


def growing_limits(first: float, longest: float, factor: float) -> Iterator[float]:
    """Ends with `longest`, and leaves out a limit that is half of that or more."""
    while first * 2 < longest:
        yield first
        first *= factor
    yield longest


class Standing(NamedTuple):
    """Lower is better: most instances solved, then the best curves of the objective, then least time."""

    unsolved: int
    goal: float
    cost: float


@dataclass(frozen=True)
class Race:
    ledger: Ledger
    instances: Sequence[int]
    limit: float
    places: int
    """How many winners are wanted. The last of the best so many sets the bar, at which the others are capped."""

    def _in_full(self, configurations: Sequence[Search], instances: Sequence[int]) -> list[Standing]:
        """Each trial is a task of its own, so that even one configuration keeps all the workers busy."""
        ledger, pairs = self.ledger, list(itertools.product(configurations, instances))
        new = [pair for pair in dict.fromkeys(pairs) if not ledger.recall(*pair, self.limit)]
        made = dict(zip(new, ledger.map(lambda pair: ledger.trial(*pair, self.limit), new), strict=True))
        return [
            self._total(
                [made.get((one, index)) or ledger.trial(one, index, self.limit) for index in instances]
            )
            for one in configurations
        ]

    def _total(self, trials: Sequence[Trial]) -> Standing:
        unsolved = sum(not trial.answered for trial in trials)
        goal = math.fsum(trial.area(self.limit) for trial in trials)
        return Standing(unsolved, goal, math.fsum(trial.charge(self.limit) for trial in trials))

    def standings(self, configurations: Sequence[Search]) -> dict[Search, Standing]:
        return dict(zip(configurations, self._in_full(configurations, self.instances), strict=True))

    def run(
        self, challengers: Mapping[Search, Search | None], incumbents: Sequence[Search]
    ) -> dict[Search, Standing]:
        """The challengers that last through all the instances. Each maps to its parent; `incumbents` set the first bar.

        The instances are taken in rounds of doubling size, and after each the better part goes on.
        """
        return list(self._rounds(challengers, incumbents))[-1][1]

    def winner(self, incumbent: Challenger, challengers: Sequence[Challenger]) -> tuple[Challenger, bool]:
        """The best of them all, and whether the race was run to its end. If not, the best in the last whole round."""
        best, others = incumbent, dict.fromkeys(one for one in challengers if one != incumbent)
        try:
            for held, standings in self._rounds(others, [incumbent]):
                standings = {incumbent: held[0]} | standings
                best = min(standings, key=standings.__getitem__)
        except OutOfBudgetError:
            return best, False
        return best, True

    def _rounds(
        self, challengers: Mapping[Challenger, Search | None], incumbents: Sequence[Search]
    ) -> Iterator[tuple[list[Standing], dict[Challenger, Standing]]]:
        alive, size = list(challengers), _FIRST_ROUND
        while True:
            final = size >= len(self.instances)
            instances = self.instances[:size]
            held = self._in_full(incumbents, instances)
            standings = self._round(alive, challengers, held, instances, final)
            yield held, standings
            if final:
                return
            hopeful = [challenger for challenger in standings if standings[challenger].unsolved < size]
            alive = sorted(hopeful, key=standings.__getitem__)[: max(self.places + 1, len(alive) // 2)]
            size *= 2

    def _round(
        self,
        alive: list[Challenger],
        parents: Mapping[Challenger, Search | None],
        held: list[Standing],
        instances: Sequence[int],
        final: bool,
    ) -> dict[Challenger, Standing]:
        standings: dict[Challenger, Standing] = {}
        for first in range(0, len(alive), _BATCH):
            leaders = sorted([*held, *standings.values()])[: self.places]
            bar = leaders[-1] if len(leaders) == self.places else Standing(len(instances), math.inf, math.inf)
            if not final:
                bar = bar._replace(cost=bar.cost * _EARLY_SLACK)
            batch = alive[first : first + _BATCH]
            results = self.ledger.map(
                lambda challenger, bar=bar: self._attempt(challenger, parents[challenger], instances, bar),  # type: ignore[misc]
                batch,
            )
            standings |= {
                challenger: result for challenger, result in zip(batch, results, strict=True) if result
            }
        return standings

    def _attempt(
        self, challenger: Search, parent: Search | None, instances: Sequence[int], bar: Standing
    ) -> Standing | None:
        """None as soon as the challenger misses an instance that its parent solved, or cannot reach the bar."""
        required = {index for index in instances if parent and self._has_solved(parent, index)}
        # With an objective, no part of the instances shows that the total will be worse.
        caps = not self.ledger.spec.objective
        trials, unsolved, cost = [], 0, 0.0
        for index in sorted(instances, key=lambda index: index not in required):
            # Level with the bar on failures, it can only win on time.
            limit = min(self.limit, bar.cost - cost) if caps and unsolved == bar.unsolved == 0 else self.limit
            if limit <= 0:
                return None
            trials.append(trial := self.ledger.trial(challenger, index, limit))
            unsolved, cost = unsolved + (not trial.answered), cost + trial.charge(self.limit)
            at_best = Standing(unsolved, 0 if caps else -math.inf, cost)
            if (index in required and not trial.answered) or at_best > bar:
                return None
        total = self._total(trials)
        return total if caps or total <= bar else None

    def _has_solved(self, configuration: Search, index: int) -> bool:
        trial = self.ledger.recall(configuration, index, self.limit)
        return bool(trial and trial.answered)
