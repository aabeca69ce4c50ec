"""Successive halving: many searches run briefly, and the better half goes on with twice the limit."""

import math
from collections.abc import Mapping, Sequence

from mtac_pipeline.learning.anytime.measuring import mean_lags, measure
from mtac_pipeline.learning.record import Milestone, mean_objective
from mtac_pipeline.search.registry import Search
from mtac_pipeline.trials.ledger import Ledger
from mtac_pipeline.trials.trial import Trial

_FEWEST_INSTANCES, _MOST_INSTANCES = 2, 4
"""In a round."""
_USED = 0.85
"""Of the time. The rest allows for grounding and for idle workers."""


def halve(
    ledger: Ledger,
    searches: Sequence[Search],
    instances: Sequence[int],
    shortest: float,
    curve: list[Milestone],
) -> list[Search]:
    """The last two, best first, by the ledger's deadline. The first search is the one to beat, and is never dropped.

    No run is shorter than `shortest`, so if time is short the searches at the end of the list are not tried.
    """
    alive, lag = list(dict.fromkeys(searches)), dict.fromkeys(searches, 0.0)
    used = 0
    while len(alive) > 1 and not ledger.is_over:
        rounds = math.ceil(math.log2(len(alive)))
        seconds = _USED * ledger.left_for_trials / rounds
        del alive[max(2, int(seconds / shortest / _FEWEST_INSTANCES)) :]
        count = min(
            len(instances), _MOST_INSTANCES, max(_FEWEST_INSTANCES, int(seconds / shortest / len(alive)))
        )
        limit = affordable(ledger, count * len(alive), _USED / rounds)
        table = measure(
            ledger, alive, [instances[(used + at) % len(instances)] for at in range(count)], limit
        )
        used += count
        # A longer run says more, so what came before counts for less each time.
        lag = {one: lag[one] / 3 + own for one, own in mean_lags(table, limit).items()}
        ranked = sorted(alive, key=lag.__getitem__)
        curve += _milestones(ledger, table[ranked[0]], limit)
        if len(alive) == 2:
            return ranked
        kept = ranked[: max(2, len(alive) // 2)]
        alive = [searches[0], *[one for one in kept if one != searches[0]][: len(kept) - 1]]
    return sorted(alive, key=lag.__getitem__)[:2]


def affordable(ledger: Ledger, trials: int, share: float) -> float:
    """The limit at which so many trials take this share of what is left."""
    seconds = share * ledger.left_for_trials / max(trials, 1)
    return ledger.terms.seconds if seconds >= ledger.terms.seconds else rounded(seconds)


def rounded(limit: float) -> float:
    """Down to a few sizes, so that a resumed run asks for the same trials although its clock differs a little."""
    return float(2 ** (math.floor(2 * math.log2(max(limit, 1e-4))) / 2))


def _milestones(ledger: Ledger, by_instance: Mapping[int, Trial], limit: float) -> list[Milestone]:
    trials = by_instance.values()
    if not (solved := [trial for trial in trials if trial.answered]):
        return []
    cost = sum(trial.charge(limit) for trial in trials) / len(trials)
    mean = mean_objective((ledger.instances[at], trial) for at, trial in by_instance.items())
    return [Milestone(ledger.elapsed, ledger.reached, limit, len(solved), len(trials), cost, mean)]
