"""`learner=local_search` and `learner=lns`: weights for the moves or neighbourhoods, and then a race among the settings."""

import statistics
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

from pydantic import Field

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.learning.anytime.halving import affordable, halve
from mtac_pipeline.learning.anytime.measuring import mean_lags, measure, spread_by_size
from mtac_pipeline.learning.anytime.weighing import SUBSETS, learn_weights
from mtac_pipeline.learning.learner import Learner, Training
from mtac_pipeline.learning.record import Learned, Milestone
from mtac_pipeline.rules.parsing import is_static
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.lns.settings import Lns
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.registry import Search
from mtac_pipeline.trials.ledger import Ledger
from mtac_pipeline.trials.trial import Cost

MOST_INSTANCES = 8
_WEIGHING = 0.3
"""Of the budget, at most."""
_FEWEST_PROBLEMS, _MOST_PROBLEMS = 3, 30
_PAST_THE_START = 6
"""A run that is judged is so many times as long as the first solution usually takes, at least."""
_TEMPERATURES = (
    (0.4, 2),
    (0.4, 0.4),
    (2.5, 2.5),
    (0.4, 1),
    (1, 2.5),
    (1, 0.4),
    (0.15, 0.15),
    (2.5, 1),
    (0.15, 1),
    (6, 6),
)
"""Factors for the hottest and the coldest."""
_STRICTNESS = 0.03, 0.0, 0.03, 0.1
_STARTING = 0.1
"""Of the budget, at most."""
_CLEAR_LEAD = 0.01


def weighed(ledger: Ledger, search: Search, instances: Sequence[int], shortest: float) -> Search:
    """With weights from as many problems as fit before the deadline, or as it is if those are too few."""
    problems = min(int(ledger.left_for_trials / shortest / (SUBSETS + 2)), _MOST_PROBLEMS)
    if problems < _FEWEST_PROBLEMS:
        return search
    limit = affordable(ledger, problems * (SUBSETS + 2), 1.0)
    return learn_weights(ledger, search, instances, limit, problems)


class ImproverLearner(Learner):
    """For a search that has `weights`. Every trial runs to its limit, so it uses only a few instances."""

    default: ClassVar[Search]

    first_limit: float = Field(default=0.02, gt=0)
    validation: float = Field(default=0.3, ge=0, lt=1)
    cost: Cost = "time"

    @abstractmethod
    def variants(self, training: Training, instances: Sequence[int], weighted: Any) -> Iterator[Search]:
        """Those to race against the default, the likeliest first."""

    def engines(self, instances: Sequence[Instance]) -> list[Search]:
        return [self.default]

    def learn(self, training: Training) -> Learned:
        ledger, curve = training.ledger, list[Milestone]()
        instances = spread_by_size(ledger, range(len(ledger.instances)), MOST_INSTANCES)
        best = self.search(training, instances, curve)[0]
        if not curve:
            cause = "no run solved a training instance in time; raise limits.seconds or budget.seconds"
            return Learned(
                self.default, notes=[f"Nothing was learned, so this is the default solver: {cause}."]
            )
        return Learned(best, curve)

    def search(self, training: Training, instances: Sequence[int], curve: list[Milestone]) -> list[Search]:
        """The winner and the default, the better first."""
        ledger = training.ledger
        ledger.deadline = training.budget * _WEIGHING
        shortest = self._shortest(ledger, instances)
        found = weighed(ledger, self.default, instances, shortest)
        searches = [self.default, *self.variants(training, instances, found)]
        ledger.deadline = training.budget
        return halve(ledger, searches, instances, shortest, curve)

    def _shortest(self, ledger: Ledger, instances: Sequence[int]) -> float:
        """A shorter run would be little but the descent, which few settings change."""
        limit = min(self.first_limit, ledger.terms.seconds)
        while True:
            trials = measure(ledger, [self.default], instances[:4], limit)[self.default].values()
            firsts = [trial.goals[0][0] if trial.goals else min(trial.cost, limit) for trial in trials]
            needed = _PAST_THE_START * statistics.median(firsts or [limit])
            if (
                2 * sum(trial.answered for trial in trials) > len(trials)
                or not trials
                or max(needed, limit) > ledger.terms.seconds
            ):
                return min(max(needed, self.first_limit), ledger.terms.seconds)
            limit *= 4


class LocalSearchLearner(ImproverLearner):
    default = LocalSearch()

    name: Literal["local_search"] = "local_search"

    def usable(self, spec: Spec, rules: Sequence[Rule]) -> list[Rule]:
        return [rule for rule in rules if is_static(spec, rule)]

    def require_fit(self, spec: Spec, own_rules: Sequence[Rule]) -> None:
        LocalSearch(rules=tuple(own_rules)).require_fit(spec, "pool")

    def variants(
        self, training: Training, instances: Sequence[int], weighted: LocalSearch
    ) -> Iterator[Search]:
        yield (started := replace(weighted, rules=self._starting_rules(training, instances)))
        for at, (hot, cold) in enumerate(_TEMPERATURES):
            # The weights may be no more than noise, so some go without.
            parent = replace(started, weights=()) if at % 3 == 2 else started
            hottest, coldest = float(f"{parent.hottest * hot:.2g}"), float(f"{parent.coldest * cold:.2g}")
            strictness = _STRICTNESS[at % len(_STRICTNESS)]
            yield replace(parent, hottest=hottest, coldest=coldest, strictness=strictness)
        yield from (
            replace(started, acceptance="late_acceptance"),
            replace(started, acceptance="tabu"),
            weighted,
        )

    def _starting_rules(self, training: Training, instances: Sequence[int]) -> tuple[Rule, ...]:
        """A rule for values and then one for decisions, each only if it gives a clear lead in the first moments."""
        ledger, best = training.ledger, LocalSearch()
        limit = min(self.first_limit / 4, ledger.terms.seconds)
        for orders_values in (True, False):
            ledger.deadline = ledger.spent + training.budget * _STARTING / 2
            rules = [rule for rule in training.rules if rule.orders_values == orders_values]
            del rules[int(ledger.left_for_trials / limit / 8) :]
            searches = [best, *(replace(best, rules=(rule, *best.rules)) for rule in rules)]
            table = measure(ledger, searches, instances[:4], limit)
            lag = mean_lags(table, limit)
            winner = min(searches, key=lag.__getitem__)
            best = winner if lag[winner] < lag[best] - _CLEAR_LEAD and len(table[best]) > 1 else best
        return best.rules


class LnsLearner(ImproverLearner):
    default, takes_rules = Lns(), False

    name: Literal["lns"] = "lns"
    first_limit: float = Field(default=0.2, gt=0)

    def engines(self, instances: Sequence[Instance]) -> list[Search]:
        return [DEFAULT, LocalSearch(), Lns(), Lns("cp_sat"), Lns("lcg")]

    def variants(self, training: Training, instances: Sequence[int], weighted: Lns) -> Iterator[Search]:
        yield from (Lns("cp_sat"), Lns("lcg"), weighted)
        yield from (replace(weighted, solver="cp_sat"), replace(weighted, solver="lcg"))
