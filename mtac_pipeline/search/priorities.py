"""Several objectives, solved one at a time. Each level has turns in which the earlier ones may get no worse.

Their folded sum may not fit in a word, and local search on it leaves the last levels far from their best.
"""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from mtac_pipeline.grounding.ground import declare
from mtac_pipeline.grounding.naming import Naming
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.levels import aimed_at, folded, has_levels, weights_of
from mtac_pipeline.search.earlier import Earlier
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.progress import watched_incumbent
from mtac_pipeline.search.result import Result, following
from mtac_pipeline.support.errors import TooLargeError, WrongAnswerError
from mtac_pipeline.support.stopping import STOP

Solving = Callable[[Instance, Limits, int, bool, Earlier | None], Result]
"""Takes the seed, whether to count, and an earlier solution."""

_SHARE = 0.5
"""Of the time that is left, for any level but the last."""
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
        turns.take({}, limits.seconds, seed)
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
        self._sign, self._weights = instance.spec.objective_sign, weights_of(instance)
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
        for level, weight in enumerate(self._weights):
            share = 1 if level == len(self._weights) - 1 else _SHARE
            # A level with no proof may still improve, and local search follows a sum more easily than a tight bound.
            if level and weight and not self._proofs()[level - 1] and self._wants_turn(level):
                both = {level - 1: self._weights[level - 1] // weight, level: 1}
                with contextlib.suppress(TooLargeError):
                    self.take(both, self.seconds_left * share / 2, seed)
                share /= 2 - share  # The other half, as a share of what is left now.
            if self._wants_turn(level):
                self.take({level: 1}, self.seconds_left * share, seed)
            if not self.best:
                return False
        return any(map(self._wants_turn, range(len(self._weights))))

    def _wants_turn(self, level: int) -> bool:
        return self._proofs()[level] is None and self.seconds_left > 0 and not STOP.requested

    def take(self, aims: dict[int, int], seconds: float, seed: int) -> None:
        """`aims` are the weights of the levels that it is for. With none, any solution will do."""
        started, best, sign = time.perf_counter(), self.best, self._sign
        held = best._levels[: min(aims, default=0)] if best else ()
        aimed = aimed_at(self._instance, aims, held)
        incumbent = None if self._count else watched_incumbent(aimed)
        if incumbent and best and best.solution is not None:
            values = self._naming.values_in(best.solution, aimed.name)
            values[0] = 0
            incumbent.offer(sign * (folded(aimed, best._levels) or 0), values)
        set_up = time.perf_counter() - started
        limits = replace(self._limits, seconds=max(0.0, seconds - set_up), incumbent=incumbent)
        result = self._solving(aimed, limits, seed, self._count, self._earlier)
        self._so_far = replace(self._so_far, seconds=self._so_far.seconds + set_up)
        goals = self._goals(result)
        if any(goal > sign * value for goal, value in zip(goals, held, strict=False)):
            raise WrongAnswerError(f"{self._instance.name}: the solver made an earlier objective worse")
        if goals and (not best or goals < self._goals(best)):
            self.best = result
        is_first = list(aims) == [0]
        gains = result.improvements if is_first else [(result.seconds, one) for one in result._levels[:1]]
        self._so_far = following(self._so_far, replace(result, improvements=tuple(gains)), sign)
        if is_first and result.bound is not None:
            self._floor = max(self._floor, sign * result.bound)
        if result.status == "optimal":
            self._ended |= {goals[: level + 1]: True for level in aims}
        elif len(aims) == 1 and result.seconds < seconds / 2:
            # A solver that stops early with no proof has nothing more to give.
            self._ended[self._goals(self.best)[: min(aims) + 1]] = False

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
            bound=best._levels[0] if self._proofs()[0] else bound,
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
        return [self._ended.get(goals[: level + 1]) for level in range(len(self._weights))]
