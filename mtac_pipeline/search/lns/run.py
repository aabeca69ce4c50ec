"""One large neighbourhood search: a first solution, and then one subproblem after another."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp import terms
from mtac_pipeline.engine.limits import as_limit
from mtac_pipeline.search.incumbent import NO_GOAL
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.lns.neighbourhoods import Draw, Narrowed, derive_neighbourhoods
from mtac_pipeline.search.lns.relaxation import Prices, Relaxation
from mtac_pipeline.search.lns.settings import Lns
from mtac_pipeline.search.lns.shares import Arm, Shares
from mtac_pipeline.search.lns.subproblems import Reply, Subproblem, SubSolver
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.support.arrays import EMPTY, Ints, Mask, join
from mtac_pipeline.support.deadline import OutOfTimeError
from mtac_pipeline.support.stopping import STOP

_OPENING_WORK_PER_DECISION, _MOST_OPENING_WORK = 30_000, 30_000_000
_MOST_PRICING_WORK = 20_000_000
_WORK_PER_DRAW = 20_000
_PATIENCE = 100
"""Each time that so many subproblems in a row gain nothing, their limit grows by the usual one, and it goes back to its best."""
_STUCK, _KICK_CHANCE, _KICK_CANDIDATES = 20, 0.3, 6
_TOLERANCE = 0.3
"""How much worse than the best a kick may leave it, as a share of the gap to the relaxation."""
_SHAKEN = 0.3
"""The share of the freed decisions that first try a random value, so that an equal solution is often another one."""

Opener = Callable[[Limits, int], Outcome]


class LnsRun:
    def __init__(
        self, solver: SubSolver, opener: Opener | None, settings: Lns, limits: Limits, seed: int
    ) -> None:
        """`opener` is a local search, for a first solution."""
        self._started, self._rng = time.perf_counter(), np.random.default_rng(seed % 2**64)
        self._solver, self._opener, self._settings, self._limits = solver, opener, settings, limits
        self._model, self._csp = solver.model, solver.model.csp
        self._values, self._goal = EMPTY, NO_GOAL
        """The solution that it goes on from. After a kick it is worse than the record."""
        self._record_values, self._record = EMPTY, NO_GOAL
        self._found: Ints | None = None
        self._improvements: list[tuple[float, int, int]] = []
        self._work = self._nodes = self._subproblems = self._fruitless = 0
        self._is_proved = False
        self._shares: Shares | None = None
        self._prices: Prices | None = None
        self._priced_goal = NO_GOAL
        """The prices know only the values of solutions that are within it."""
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
        is_unbeatable = len(self._values) > 0 and min(self._record, limits.bound + 1) <= least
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
            self._found = np.array(outcome.values[: self._csp.decisions_end])
            self._move_to(self._found, outcome.improvements[-1][2] if outcome.improvements else 0)

    def _move_to(self, values: Ints, goal: int) -> None:
        self._values, self._goal = values, goal
        if goal < self._record:
            self._fruitless = 0
        if goal <= self._record:
            self._record_values, self._record = values, goal

    def _follow_incumbent(self) -> None:
        goal, values = self._limits.best
        if values is not None and goal < self._record:
            self._move_to(values[: self._csp.decisions_end], goal)

    def _take(self, reply: Reply) -> None:
        """An equal solution is taken too, so that the search can cross a plateau."""
        self._work, self._nodes = self._work + reply.work, self._nodes + max(reply.nodes, 1)
        if reply.values is None:
            return
        if reply.goal < self._record and reply.goal <= self._limits.bound:
            self._found = reply.values
            if self._csp.goal:
                self._improvements.append((time.perf_counter() - self._started, self._work, reply.goal))
                self._limits.share(reply.goal, reply.values.copy)
        self._move_to(reply.values, reply.goal)

    def _improve(self) -> None:
        model = self._model
        if self._goes_on() and model.relaxation:
            self._price(model.relaxation)
        derived = list(derive_neighbourhoods(model, self._values, self._prices).items())
        # The first to be tried gets the easy gains.
        shuffled = dict(derived[at] for at in self._rng.permutation(len(derived)))
        most = max(len(model.movable), len(self._prices.reduced) - len(self._values) if self._prices else 1)
        self._shares = shares = Shares(shuffled, dict(self._settings.weights), most)
        while self._goes_on():
            self._follow_incumbent()
            arm, record, work = shares.choose(), self._record, self._work
            subproblem = self._subproblem(*self._freed(arm, most))
            self._fruitless, self._subproblems = self._fruitless + 1, self._subproblems + 1
            allowed = int(self._solver.usual_work * arm.stretch * (1 + self._fruitless // _PATIENCE))
            self._take(reply := self._solver.solve(subproblem, self._within(allowed), self._seed()))
            # The whole problem has the record in it, so a true proof comes with a solution that is as good.
            is_optimal = reply.is_solved and reply.values is not None and reply.goal <= self._record
            self._is_proved = subproblem.is_whole and is_optimal
            shares.record(arm, record - self._record, self._work - work, reply.is_solved)
            if self._fruitless % _PATIENCE == 0:
                self._move_to(self._record_values, self._record)
        self._is_proved &= not self._limits.is_known_below(self._record)

    def _price(self, relaxation: Relaxation) -> None:
        reply, box = self._solver.propagate(Subproblem(self._model.whole, self._goal), self._within(None))
        self._work += reply.work
        if box:
            most_work, self._priced_goal = self._within(_MOST_PRICING_WORK).work or 0, self._goal
            self._prices = relaxation.within(box).prices(self._goal, most_work)
            self._work += self._prices.work if self._prices else 0

    def _freed(self, arm: Arm, most: int) -> tuple[Mask, Ints]:
        """The decisions that are free, and the literals that are barred. The size `most` frees everything."""
        model, size = self._model, int(arm.size + self._rng.random())
        is_free = ~model.is_movable
        if size >= most:
            return is_free | True, EMPTY
        drawn = arm.draw(Draw(self._values, size, self._rng, self._evaluate))
        free, barred = (drawn.free, drawn.barred) if isinstance(drawn, Narrowed) else (drawn, EMPTY)
        is_free[free] = True
        self._work += _WORK_PER_DRAW + 10 * (len(is_free) + len(barred))
        if model.tasks:
            timed, mates = model.mates
            is_free[timed[(is_free & model.is_movable)[mates]]] = True
        return is_free, barred

    def _evaluate(self) -> Box | None:
        if self._evaluated[0] is not self._values:
            reply, box = self._solver.evaluate(self._values, self._within(None))
            self._evaluated, self._work = (self._values, box), self._work + reply.work
        return self._evaluated[1]

    def _subproblem(self, is_free: Mask, barred: Ints) -> Subproblem:
        model, prices, bound = self._model, self._prices, self._goal
        fixed = (model.is_structural & ~is_free).nonzero()[0]
        if prices and len(fixed) and self._fruitless > _STUCK and self._rng.random() < _KICK_CHANCE:
            barred = join([barred, self._kick(prices, is_free)])
            tolerated = self._record + int(_TOLERANCE * prices.gap(self._record))
            bound = max(bound, min(tolerated, self._priced_goal))
        if prices and self._bounded[0] != bound:
            bounded, work = self._solver.with_constraints(model.whole, prices.implied(bound))
            self._bounded, self._work = (bound, bounded), self._work + work
        order = model.tasks.kept_order(self._values, is_free) if model.tasks else Linears.empty()
        return Subproblem(self._bounded[1], bound, self._guide(is_free), fixed, order, barred)

    def _kick(self, prices: Prices, is_free: Mask) -> Ints:
        """The present value of one free decision that is cheap to change. Barring it forces the search to move."""
        free = (is_free & self._model.is_structural).nonzero()[0]
        cheapest = free[prices.regrets(self._values)[free].argsort(kind="stable")[:_KICK_CANDIDATES]]
        kicked = self._rng.permutation(cheapest)[:1]
        return terms.pack(kicked, terms.EQUAL, self._values[kicked])

    def _guide(self, is_free: Mask) -> Ints:
        """The values that the fixed decisions keep, and that the engine tries first for the others."""
        model, csp, start = self._model, self._csp, self._values.copy()
        loose = (is_free & model.is_structural).nonzero()[0]
        if self._prices:
            start[loose] = self._prices.cheapest[loose]
        else:
            shaken = loose[self._rng.random(len(loose)) < _SHAKEN]
            start[shaken] = self._rng.integers(csp.low[shaken], csp.high[shaken], endpoint=True)
        # A time below its domain guides nothing, so the task starts as early as it can.
        if not self._solver.follows_times:
            start[model.times] = csp.low[model.times] - 1
        return start
