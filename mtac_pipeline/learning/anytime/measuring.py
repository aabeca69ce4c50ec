"""Runs several searches on several instances, and says how far each was behind the best."""

import contextlib
import itertools
import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

from mtac_pipeline.grounding.ground import declare
from mtac_pipeline.search.registry import Search
from mtac_pipeline.trials.ledger import Ledger, OutOfBudgetError
from mtac_pipeline.trials.trial import Trial

Table = dict[Search, dict[int, Trial]]
"""For each search, its trial on each instance."""

_NO_SOLUTION = 2.0
"""How far behind a run with no solution counts as."""
_TIME_WEIGHT = 1e-4
"""Of the logarithm of the time to a final answer. It only parts runs that end on the same objective."""


def by_size(ledger: Ledger, instances: Sequence[int]) -> list[int]:
    return sorted(instances, key=lambda index: declare(ledger.instances[index]).csp.decisions_end)


def spread_by_size(ledger: Ledger, instances: Sequence[int], most: int) -> list[int]:
    """So many of them from all sizes, in an order in which any first few hold both small and large ones."""
    ordered, count = by_size(ledger, instances), min(most, len(instances))
    chosen = [ordered[(2 * at + 1) * len(ordered) // (2 * count)] for at in range(count)]
    # Steps of the golden ratio scatter evenly, however many are taken.
    return [chosen[at] for at in sorted(range(count), key=lambda at: ((at + 4) * 0.618034) % 1)]


def measure(ledger: Ledger, searches: Iterable[Search], instances: Sequence[int], limit: float) -> Table:
    """Side by side, instance by instance. It leaves out an instance that the budget did not let them all have."""
    searches = list(dict.fromkeys(searches))

    def run(pair: tuple[int, Search]) -> Trial | None:
        with contextlib.suppress(OutOfBudgetError):
            return ledger.trial(pair[1], pair[0], limit)
        return None

    pairs = list(itertools.product(instances, searches))
    trials = dict(zip(pairs, ledger.map(run, pairs), strict=True))
    whole = [index for index in instances if all(trials[index, search] for search in searches)]
    return {one: {index: trial for index in whole if (trial := trials[index, one])} for one in searches}


def lags(trials: Mapping[Search, Trial], limit: float) -> dict[Search, float]:
    """On one instance, how far each curve is above the best. 0.01 is a gap of about 1%."""

    def score(trial: Trial) -> float:
        seconds = min(trial.cost, limit) if trial.is_final else limit
        speed = math.log(max(seconds, 1e-6)) * (_TIME_WEIGHT if trial.goals else 1 / 8)
        return trial.area(limit) + speed if trial.answered else math.inf

    scores = {search: score(trial) for search, trial in trials.items()}
    if math.isinf(best := min(scores.values())):
        return dict.fromkeys(scores, 0.0)
    return {search: min(own - best, _NO_SOLUTION) for search, own in scores.items()}


def mean_lags(table: Table, limit: float) -> dict[Search, float]:
    """Zero for all if the table is empty."""
    instances = next(iter(table.values()), {})
    rows = [lags({search: trials[index] for search, trials in table.items()}, limit) for index in instances]
    return {search: statistics.fmean([row[search] for row in rows] or [0.0]) for search in table}
