"""One local search: a descent to a first solution, and then runs that each cool once and are longer than the last."""

import math
import time

import numpy as np

from mtac_pipeline.engine.limits import NO_LIMIT, as_limit
from mtac_pipeline.jit.compiling import Engine
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.jit.records import Memory
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.local.startup import LONGEST_HISTORY, new_state
from mtac_pipeline.search.local.timetables import warmth_of
from mtac_pipeline.search.local.tuning import MoveShares, Weights
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.support.stopping import STOP

_WORK_BETWEEN_PAUSES = 200_000 if JIT else 2000
_FEWEST_PAUSES = 16
"""In a run, so that it cools smoothly."""
_DESCENT = 6
"""Periods, in each of which about one move is priced for each structural decision."""
_FIRST_RUN, _RUN_GROWTH = 8, 4
"""In the work of the descent, and of the run before."""


class LocalRun:
    def __init__(
        self,
        engine: Engine,
        model: LocalModel,
        settings: LocalSearch,
        limits: Limits,
        seed: int,
        scores: Scores | None = None,
    ) -> None:
        self._started, self._model, self._settings, self._limits = (
            time.perf_counter(),
            model,
            settings,
            limits,
        )
        self.state = new_state(model, settings, seed, limits.start, scores)
        self._enter, self.memory = engine(self.state), Memory(self.state)
        self._weights, self._shares = (
            Weights(model, settings, self.state, self.memory),
            MoveShares(model, settings, self.state),
        )
        self._improvements: list[tuple[float, int, int]] = []
        self._best, self._scale = NO_LIMIT, 1.0

    def solve(self) -> Outcome:
        memory, goes_on = self.memory, self._descend()
        self._measure_moves()
        self._weights.set_to(self._scale)
        length = float(_FIRST_RUN * memory["walk.work"])
        while goes_on:
            # A run that would leave too little for the next takes all that is left.
            is_last = (left := self._work_left()) < _RUN_GROWTH * length
            goes_on, length = self._cool(left if is_last else length, is_last), length * _RUN_GROWTH
        return Outcome(
            self.state.walk.best if self._improvements else None,
            False,
            len(self._improvements),
            time.perf_counter() - self._started,
            work=memory["walk.work"],
            details={"moves": memory["walk.priced"]},
            credits=self._shares.credits,
            improvements=tuple(self._improvements) if self._model.csp.goal else (),
        )

    def _descend(self) -> bool:
        """False if the search is over, as for `_cool` and `_advance`."""
        memory, goes_on = self.memory, self._advance(0) and len(self._shares.kinds) > 0
        # Most moves may come to nothing, and those are not priced.
        while goes_on and (
            memory["walk.unswept"]
            or max(memory["walk.priced"], memory["walk.steps"] // 8) < _DESCENT * memory["walk.period"]
        ):
            goes_on = self._advance(_WORK_BETWEEN_PAUSES // 8)
        return goes_on

    def _work_left(self) -> float:
        work, seconds = self.memory["walk.work"], time.perf_counter() - self._started
        by_time = (self._limits.seconds - seconds) * work / seconds
        return float(max(by_time if self._limits.work is None else self._limits.work - work, 1))

    def _cool(self, length: float, is_last: bool) -> bool:
        memory, settings = self.memory, self._settings
        first, stride = memory["walk.work"], max(1, int(min(length / _FEWEST_PAUSES, _WORK_BETWEEN_PAUSES)))
        if settings.acceptance == "late_acceptance":
            self._fill_history(length)
        warmth = warmth_of(self._model.times)
        while (done := memory["walk.work"] - first) < length or is_last:
            share = done / (done + self._work_left() if is_last else length)
            self.state.walk.temperature[0] = (
                warmth * self._scale * settings.hottest ** (1 - share) * settings.coldest**share
            )
            self._weights.adapt(self._scale, length, self._best < NO_LIMIT)
            if not self._advance(stride):
                return False
        self._measure_moves()
        return True

    def _fill_history(self, length: float) -> None:
        """It starts above the present cost, and is as long as lets it settle within the run."""
        memory, walk, period = self.memory, self.state.walk, self.memory["walk.period"]
        steps = length * memory["walk.steps"] / memory["walk.work"]
        memory["walk.history_length"] = int(min(max(steps / period / 8, 1), LONGEST_HISTORY))
        cost = memory["values.cell_costs"] + self.state.values.value[self._model.nodes.goal] + walk.penalty[0]
        walk.history[:] = min(self._best, cost) + self._scale * math.sqrt(period)

    def _advance(self, work: int) -> bool:
        memory, limits = self.memory, self._limits
        if work:
            self._shares.adapt()
        memory["walk.pause_at"] = min(memory["walk.work"] + work, as_limit(limits.work))
        best, seconds = int(self._enter(memory.handle)), time.perf_counter() - self._started
        if best < self._best and best <= limits.bound:
            self._improvements.append((seconds, memory["walk.work"], best))
            limits.share(best, self.state.walk.best.copy)
        self._best = best
        is_unbeatable = min(best, limits.bound + 1) <= max(memory["walk.least_goal"], limits.floor)
        is_spent = memory["walk.work"] >= as_limit(limits.work) or memory["walk.steps"] >= as_limit(
            limits.nodes
        )
        return not (is_unbeatable or is_spent or seconds >= limits.seconds or STOP.requested)

    def _measure_moves(self) -> None:
        """The scale of temperatures and weights is the geometric mean of recent changes in the objective."""
        sizes = self.state.walk.sizes
        if sizes.any():
            self._scale = float(np.exp(np.log(abs(sizes[sizes != 0])).mean()))
