"""What any schedule would have cost on each instance, worked out from its members' trials.

A trial that was cut off counts as never ending, so a schedule can only do better than is shown here.
"""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mtac_pipeline.search.portfolio.settings import Schedule, Step
from mtac_pipeline.search.registry import Search
from mtac_pipeline.support.arrays import Reals
from mtac_pipeline.trials.ledger import Ledger
from mtac_pipeline.trials.trial import Trial

# Penalties, in units of the time limit.
_NO_ANSWER = 10.0
_WORSE_OBJECTIVE = 0.5
"""For any objective short of the best seen. As much again is added for each 5% of the gap."""
_NO_PREFERENCES = 0.5
"""For a solution from a member that `prefer` does not guide."""
_MOST_GOALS = 50
_UNTRIED = Trial("unknown", 0.0, 0.0)


class Costs:
    """Each vector has an entry for each of `instances`."""

    def __init__(
        self,
        ledger: Ledger,
        members: Mapping[str, Search],
        trials: Mapping[str, Mapping[int, Trial]],
        instances: Sequence[int],
    ) -> None:
        self.members, self.instances, self.limit = members, instances, ledger.terms.seconds
        self.trials = {name: [trials[name].get(index, _UNTRIED) for index in instances] for name in members}
        self.setup = {
            name: statistics.median([trial.setup for trial in trials[name].values()] or [0.0])
            for name in members
        }
        self.finish = {
            name: np.array([trial.cost if trial.is_closed else np.inf for trial in row])
            for name, row in self.trials.items()
        }
        """Seconds of search until a final answer."""
        self._is_hopeless = ~np.any(
            [[trial.answered for trial in row] for row in self.trials.values()], axis=0
        )
        self._spec = ledger.spec
        self._goals = {name: _curves(row) for name, row in self.trials.items() if self._spec.objective}
        self._best_goal = np.min([values.min(axis=1) for _, values in self._goals.values()] or [0], axis=0)

    def of(self, schedule: Schedule) -> Reals:
        """Seconds, with the penalties. An instance that no member answered costs nothing, lest it dwarf all gains."""
        size = len(self.instances)
        costs, goal, elapsed = np.full(size, np.inf), np.full(size, np.inf), 0.0
        for step in schedule:
            elapsed += self.setup[step.member]
            allowed = max(0.0, min(step.seconds or np.inf, self.limit - elapsed))
            finish = self.finish[step.member]
            unguided = bool(self._spec.preferences) and not self.members[step.member].repairs
            reached = np.where(finish <= allowed, elapsed + finish, np.inf)
            costs = np.where(np.isinf(costs), reached + unguided * _NO_PREFERENCES * self.limit, costs)
            if self._goals:
                times, values = self._goals[step.member]
                goal = np.minimum(goal, np.where(times <= allowed, values, np.inf).min(axis=1))
            elapsed += allowed
        return np.where(np.isinf(costs), self.limit * self._penalties(goal) * ~self._is_hopeless, costs)

    def _penalties(self, goal: Reals) -> Reals:
        reached = np.isfinite(goal)
        best = np.where(reached, self._best_goal, 0.0)
        gap = (np.where(reached, goal, 0.0) - best) / np.maximum(np.abs(best), 1)
        worse = np.minimum(_WORSE_OBJECTIVE * ((gap > 0) + 20 * gap), _NO_ANSWER / 2)
        return np.where(reached, 1 + worse, _NO_ANSWER)

    def alone(self, name: str) -> Reals:
        return self.of((Step(name),))

    def best_of(self, names: Iterable[str]) -> Reals:
        return np.min([self.alone(name) for name in names], axis=0)

    def ranked(self, names: Iterable[str]) -> list[str]:
        return sorted(names, key=lambda name: self.alone(name).sum())

    def describe(self, name: str) -> dict[str, Any]:
        alone, finish = self.alone(name), self.finish[name]
        answered = np.array([trial.answered for trial in self.trials[name]], dtype=np.bool_)
        finished = finish[np.isfinite(finish)] + self.setup[name]
        return {
            "answered": int(answered.sum()),
            "best_on": int((answered & (alone <= self.best_of(self.members))).sum()),
            "median_seconds": float(np.median(finished)) if len(finished) else None,
        }


def _curves(trials: Sequence[Trial]) -> tuple[Reals, Reals]:
    """For each trial, the times and values of its solutions; the best is always among them."""
    points = np.full((len(trials), _MOST_GOALS, 2), np.inf)
    for row, trial in zip(points, trials, strict=True):
        if trial.goals:
            picks = np.linspace(0, len(trial.goals) - 1, _MOST_GOALS).round().astype(int)
            row[:] = np.array(trial.goals, dtype=np.float64)[picks]
    return points[:, :, 0], points[:, :, 1]
