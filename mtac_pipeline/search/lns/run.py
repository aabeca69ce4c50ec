"""One large neighbourhood search: a first solution, and then one subproblem after another."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.engine.limits import as_limit
from mtac_pipeline.search.incumbent import NO_GOAL
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.lns.neighbourhoods import Draw, derive_neighbourhoods
from mtac_pipeline.search.lns.relaxation import Prices
from mtac_pipeline.search.lns.settings import Lns
from mtac_pipeline.search.lns.shares import Arm, Shares
from mtac_pipeline.search.lns.subproblems import EngineSolver, Reply, Subproblem
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.support.arrays import EMPTY, Ints, Mask
from mtac_pipeline.support.deadline import OutOfTimeError
from mtac_pipeline.support.stopping import STOP

_OPENING_WORK_PER_DECISION, _MOST_OPENING_WORK = 30_000, 30_000_000
_MOST_PRICING_WORK = 20_000_000
_WORK_PER_DRAW = 20_000
_PATIENCE = 100
"""Each time that so many subproblems in a row gain nothing, their limit grows by the usual one."""
_SHAKEN = 0.3
"""The share of the freed decisions that first try a random value, so that an equal solution is often another one."""

Opener = Callable[[Limits, int], Outcome]


class LnsRun:
    def __init__(
        self, solver: EngineSolver, opener: Opener | None, settings: Lns, limits: Limits, seed: int
    ) -> None:
        """`opener` is a local search, for a first solution."""
        self._started, self._rng = time.perf_counter(), np.random.default_rng(seed % 2**64)
        self._solver, self._opener, self._settings, self._limits = solver, opener, settings, limits
        self._model, self._csp = solver.model, solver.model.csp
        self._values, self._goal = EMPTY, NO_GOAL
        """The solution that it goes on from."""
        self._found: Ints | None = None
        self._improvements: list[tuple[float, int, int]] = []
        self._work = self._nodes = self._subproblems = self._fruitless = 0
        self._is_proved = False
        self._shares: Shares | None = None
        self._prices: Prices | None = None
        self._bounded = NO_GOAL, self._model.whole
        """A goal, and the model with what the prices imply for it."""
        self._evaluated: tuple[Ints, Box | None] = EMPTY, None

    def solve(self) -> Outcome:
        # Laying out a subproblem keeps time, as grounding does.
        with contextlib.suppress(OutOfTimeError):
            self._open()
            if len(self._values) and self._csp.goal:
                self._improve()
        return Outcome(
            self._found,
            self._is_proved and not len(self._limits.fixed),
            max(len(self._improvements), int(self._found is not None)),
            time.perf_counter() - self._started,
            self._nodes,
            self._work,
            details={"subproblems": self._subproblems},
            improvements=tuple(self._improvements),
            credits=self._shares.credits() if self._shares else {},
        )

    def _goes_on(self) -> bool:
        limits = self._limits
        least = max(limits.floor, int(self._csp.low[self._csp.goal]))
        is_unbeatable = len(self._values) > 0 and min(self._goal, limits.bound + 1) <= least
        is_spent = self._work >= as_limit(limits.work) or self._nodes >= as_limit(limits.nodes)
        is_late = time.perf_counter() - self._started >= limits.seconds or STOP.requested
        return not (self._is_proved or is_unbeatable or limits.floor > limits.bound or is_spent or is_late)

    def _within(self, work: int | None) -> Limits:
        """What is left of the run's limits, and at most this work."""
        limits = self._limits
        return Limits(
            max(0.0, limits.seconds - time.perf_counter() + self._started),
            None if limits.nodes is None else max(limits.nodes - self._nodes, 0),
            max(min(as_limit(work), as_limit(limits.work) - self._work), 1),
        )

    def _seed(self) -> int:
        return int(self._rng.integers(2**31))

    def _open(self) -> None:
        """Local search and the sub-solver take turns on the whole problem, each twice as long as the last."""
        start, end = self._limits.start, self._csp.decisions_end
        self._follow_incumbent()
        if start is not None and not np.array_equal(start[:end], self._values):
            self._take(self._solver.evaluate(start[:end], self._within(None))[0])
        work = min(_OPENING_WORK_PER_DECISION * end, _MOST_OPENING_WORK)
        while not len(self._values) and self._goes_on():
            if self._opener:
                self._search_locally(self._opener, work)
            self._follow_incumbent()
            if not len(self._values) and self._goes_on():
                whole = Subproblem(self._model.whole, self._limits.bound, start)
                self._take(reply := self._solver.solve(whole, self._within(work), self._seed()))
                self._is_proved = reply.is_solved and (reply.values is None or bool(self._csp.goal))
            work *= 2

    def _search_locally(self, opener: Opener, work: int) -> None:
        limits, begun = self._limits, time.perf_counter() - self._started
        own = replace(self._within(work), nodes=None, start=limits.start, incumbent=limits.incumbent)
        outcome = opener(own, self._seed())
        self._improvements += [
            (begun + at, self._work + done, goal) for at, done, goal in outcome.improvements
        ]
        self._work += outcome.work or 0
        if outcome.values is not None:
            self._values = self._found = np.array(outcome.values[: self._csp.decisions_end])
            self._goal = outcome.improvements[-1][2] if outcome.improvements else 0

    def _follow_incumbent(self) -> None:
        goal, values = self._limits.best
        if values is not None and goal < self._goal:
            self._values, self._goal, self._fruitless = values[: self._csp.decisions_end], goal, 0

    def _take(self, reply: Reply) -> None:
        """An equal solution is taken too, so that the search can cross a plateau."""
        self._work, self._nodes = self._work + reply.work, self._nodes + max(reply.nodes, 1)
        if reply.values is None or reply.goal > self._goal:
            return
        if reply.goal < self._goal and reply.goal <= self._limits.bound:
            self._found = reply.values
            if self._csp.goal:
                self._improvements.append((time.perf_counter() - self._started, self._work, reply.goal))
                self._limits.share(reply.goal, reply.values.copy)
        self._values, self._goal = reply.values, reply.goal

    def _improve(self) -> None:
        model = self._model
        if self._goes_on() and model.relaxation:
            self._prices = model.relaxation.prices(self._goal, self._within(_MOST_PRICING_WORK).work or 0)
            self._work += self._prices.work if self._prices else 0
        kinds = derive_neighbourhoods(model, self._values, self._prices)
        self._shares = shares = Shares(kinds, dict(self._settings.weights), max(len(model.movable), 1))
        while self._goes_on():
            self._follow_incumbent()
            arm, goal, work = shares.choose(), self._goal, self._work
            subproblem = self._subproblem(self._freed(arm))
            allowed = self._solver.usual_work * (1 + self._fruitless // _PATIENCE)
            self._take(reply := self._solver.solve(subproblem, self._within(allowed), self._seed()))
            # The solution that it came from is within a subproblem, so a true proof comes with a solution.
            self._is_proved = subproblem.is_whole and reply.is_solved and reply.values is not None
            self._fruitless = 0 if self._goal < goal else self._fruitless + 1
            self._subproblems += 1
            shares.record(arm, goal - self._goal, self._work - work, reply.is_solved)
        self._is_proved &= self._limits.best[1] is None or self._goal <= self._limits.best[0]

    def _freed(self, arm: Arm) -> Mask:
        model, size = self._model, int(arm.size + self._rng.random())
        is_free = ~model.is_movable
        if size >= len(model.movable):
            return is_free | True
        is_free[arm.draw(Draw(self._values, size, self._rng, self._evaluate))] = True
        self._work += _WORK_PER_DRAW + 10 * len(is_free)
        if model.tasks:
            timed, mates = model.mates
            is_free[timed[(is_free & model.is_movable)[mates]]] = True
        return is_free

    def _evaluate(self) -> Box | None:
        if self._evaluated[0] is not self._values:
            reply, box = self._solver.evaluate(self._values, self._within(None))
            self._evaluated, self._work = (self._values, box), self._work + reply.work
        return self._evaluated[1]

    def _subproblem(self, is_free: Mask) -> Subproblem:
        model, csp, start = self._model, self._csp, self._values.copy()
        if self._prices and self._bounded[0] != self._goal:
            bounded, work = self._solver.with_constraints(model.whole, self._prices.implied(self._goal))
            self._bounded, self._work = (self._goal, bounded), self._work + work
        shaken = (is_free & model.is_structural & (self._rng.random(len(start)) < _SHAKEN)).nonzero()[0]
        start[shaken] = self._rng.integers(csp.low[shaken], csp.high[shaken], endpoint=True)
        # A time below its domain guides nothing, so the task starts as early as it can.
        if not model.whole.kinds.has_orders:
            start[model.times] = csp.low[model.times] - 1
        order = model.tasks.kept_order(self._values, is_free) if model.tasks else Linears.empty()
        fixed = (model.is_structural & ~is_free).nonzero()[0]
        return Subproblem(self._bounded[1], self._goal, start, fixed, order)
