"""Several objectives, solved one at a time. Each level has turns in which the earlier ones may get no worse.

A search on their folded sum would spend its effort on the scale of the first, and the sum may not fit in a word.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from mtac_pipeline.grounding.ground import declare
from mtac_pipeline.grounding.naming import Naming
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.levels import aimed_at, has_levels, weights_of
from mtac_pipeline.search.earlier import Earlier
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.progress import watched_incumbent
from mtac_pipeline.search.result import Result, following
from mtac_pipeline.support.errors import WrongAnswerError
from mtac_pipeline.support.stopping import STOP

Solving = Callable[[Instance, Limits, int, bool, Earlier | None], Result]
"""Takes the seed, whether to count, and an earlier solution."""

_SHARE = 0.5
"""Of the time that is left, for a turn of any level but the last."""
_LEAST_ROUND = 0.1
"""Of the limit. With less left, the levels that are not proved get no further turn."""


def solve_in_order(
    solving: Solving,
    instance: Instance,
    limits: Limits,
    seed: int,
    count: bool = False,
    earlier: Earlier | None = None,
    known: Result | None = None,
) -> Result:
    """The result's objective is the first level, and it is optimal only if all are.

    With several levels, `known` takes the place of the limits' incumbent, as a solution to go on from.
    """
    if not has_levels(instance.spec):
        return solving(instance, limits, seed, count, earlier)
    turns = _Turns(solving, instance, limits, count, earlier, known)
    only_satisfies = count or (earlier and earlier.binds)
    # A first solution may need all the time, so that is not shared out until there is one.
    if only_satisfies or not (turns.best or math.isinf(limits.seconds)):
        turns.take(None, seed)
        if only_satisfies or not turns.best:
            return turns.result()
    while turns.take_round(seed) and turns.seconds_left > _LEAST_ROUND * limits.seconds:
        seed += 1
    return turns.result()


class _Turns:
    def __init__(
        self,
        solving: Solving,
        instance: Instance,
        limits: Limits,
        count: bool,
        earlier: Earlier | None,
        known: Result | None,
    ) -> None:
        self._solving, self._instance, self._limits = solving, instance, limits
        self._count, self._earlier = count, earlier
        self._sign, self._levels = instance.spec.objective_sign, len(weights_of(instance))
        self.best = known if known and known.solution is not None else None
        self._so_far, self._floor = Result("unknown"), -math.inf
        """The last turn's answer, with the effort of all; and the least goal of the first level that is not ruled out."""
        self._ended: dict[tuple[int, ...], bool] = {}
        """By the goals up to a level that needs no other turn while they stand: whether it was proved."""

    @property
    def seconds_left(self) -> float:
        return self._limits.after(self._so_far.seconds, self._so_far._check_seconds).seconds

    def take_round(self, seed: int) -> bool:
        """False if another would be of no use."""
        for level in range(self._levels):
            if self._goals(self.best)[: level + 1] not in self._ended:
                if STOP.requested or not self.seconds_left:
                    return False
                self.take(level, seed)
            if not self.best:
                return False
        return None in self._proofs()

    def take(self, level: int | None, seed: int) -> None:
        """With no level, any solution will do."""
        started, best, sign = time.perf_counter(), self.best, self._sign
        held = best._levels[:level] if best else ()
        incumbent = None if self._count else watched_incumbent(self._instance, level)
        if incumbent and best and best.solution is not None and level is not None:
            values = self._naming.values_in(best.solution, self._instance.name)
            values[0] = 0
            incumbent.offer(sign * best._levels[level], values)
        self._so_far = replace(self._so_far, seconds=self._so_far.seconds + time.perf_counter() - started)
        seconds = self.seconds_left * (1 if level in (None, self._levels - 1) else _SHARE)
        limits = replace(self._limits, seconds=seconds, incumbent=incumbent)
        result = self._solving(
            aimed_at(self._instance, level, held), limits, seed, self._count, self._earlier
        )
        goals = self._goals(result)
        if any(goal > sign * value for goal, value in zip(goals, held, strict=False)):
            raise WrongAnswerError(f"{self._instance.name}: the solver made an earlier objective worse")
        if goals and (not best or goals < self._goals(best)):
            self.best = result
        gains = result.improvements if level == 0 else [(result.seconds, one) for one in result._levels[:1]]
        self._so_far = following(self._so_far, replace(result, improvements=tuple(gains)), sign)
        if level == 0 and result.bound is not None:
            self._floor = max(self._floor, sign * result.bound)
        # A solver that stops early with no proof has nothing more to give.
        if level is not None and (result.status == "optimal" or result.seconds < seconds / 2):
            self._ended[self._goals(self.best)[: level + 1]] = result.status == "optimal"

    def result(self) -> Result:
        so_far, best = self._so_far, self.best
        is_known = -math.inf < self._floor <= (self._goals(best)[0] if best else math.inf)
        bound = self._sign * int(self._floor) if is_known else None
        if not best:
            return replace(so_far, bound=bound)
        return replace(
            best,
            status="optimal" if all(self._proofs()) else "solved",
            objective=best._levels[0],
            bound=bound,
            improvements=so_far.improvements,
            seconds=so_far.seconds,
            search_seconds=so_far.search_seconds,
            nodes=so_far.nodes,
            _check_seconds=so_far._check_seconds,
        )

    @cached_property
    def _naming(self) -> Naming:
        return declare(self._instance).naming

    def _goals(self, result: Result | None) -> tuple[int, ...]:
        """Its levels, as numbers to minimise."""
        return tuple(self._sign * value for value in result._levels) if result else ()

    def _proofs(self) -> list[bool | None]:
        """By level of the best solution: whether it is proved, or None if it may have another turn."""
        goals = self._goals(self.best)
        return [self._ended.get(goals[: level + 1]) for level in range(self._levels)]
