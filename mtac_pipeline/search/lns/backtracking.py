"""Backtracking as the solver of subproblems."""

import math
import time
from dataclasses import replace

import numpy as np

from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.propagation.model import Model
from mtac_pipeline.search.backtracking.loop import EXHAUSTED, FOUND, OUT_OF_NODES
from mtac_pipeline.search.backtracking.run import Run
from mtac_pipeline.search.incumbent import NO_GOAL, Incumbent
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.lns.settings import SUBSEARCH
from mtac_pipeline.search.lns.subproblems import Reply, Subproblem, SubSolver
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.arrays import EMPTY, Ints, filled

_WORK_PER_RUN = 40_000
"""What Python takes, as counted work, besides one step for each number that it copies."""
_UNLIMITED = Limits()


class _Subsearch(Run):
    """It remembers why it last stopped, and the value of every variable in its last solution."""

    reason, found = EXHAUSTED, EMPTY

    def resume(self, deadline: float = math.inf, limits: Limits = _UNLIMITED) -> int:
        self.reason = super().resume(deadline, limits)
        if self.reason == FOUND:
            self.found = self.memory["domains.low"].copy()
        return self.reason

    def box(self) -> Box:
        memory = self.memory
        first_word, low = memory["domains.first_word"], memory["domains.low"]
        is_listed = first_word[:-1] < first_word[1:]
        is_listed[memory["domains.decisions_end"] :] = False
        words = memory["domains.words"][: first_word[memory["domains.decisions_end"]]]
        present = np.unpackbits(words.astype("<i8").view(np.uint8), bitorder="little").view(np.bool_)
        zero_bit = 64 * first_word[:-1] - memory["domains.origin"]
        return Box(low, memory["domains.high"], is_listed, zero_bit, present)


class EngineSolver(SubSolver):
    @staticmethod
    def lay_out(csp: Csp) -> Model:
        return Model(csp, seeks_store=False)

    @property
    def follows_times(self) -> bool:
        return bool(self.model.whole.kinds.has_orders)

    def solve(self, subproblem: Subproblem, limits: Limits, seed: int) -> Reply:
        return self._search(subproblem, limits, seed)[0]

    def propagate(self, subproblem: Subproblem, limits: Limits) -> tuple[Reply, Box | None]:
        reply, run = self._search(subproblem, replace(limits, nodes=0), 0)
        return reply, run.box() if run.reason == OUT_OF_NODES and reply.values is None else None

    def evaluate(self, values: Ints, limits: Limits) -> tuple[Reply, Box | None]:
        every = Subproblem(self.model.whole, NO_GOAL - 1, values, np.arange(1, len(values)))
        reply, run = self._search(every, limits, 0)
        return reply, None if reply.values is None else Box.between(run.found, run.found)

    def _search(self, subproblem: Subproblem, limits: Limits, seed: int) -> tuple[Reply, _Subsearch]:
        assert self.scores
        started = time.perf_counter()
        bars = Clauses(filled(len(subproblem.barred), 1), terms.negate(subproblem.barred))
        model, work = self.with_constraints(subproblem.model, subproblem.order, bars)
        run = _Subsearch(self.engine, model, self.scores, SUBSEARCH, seed)
        outcome = run.solve(
            replace(
                limits,
                seconds=limits.seconds - time.perf_counter() + started,
                start=subproblem.start,
                fixed=subproblem.fixed,
                incumbent=Incumbent(subproblem.bound + 1),
            )
        )
        values = None if outcome.values is None else np.asarray(outcome.values)
        goal = outcome.improvements[-1][2] if outcome.improvements else 0
        work += _WORK_PER_RUN + len(run.memory.cells) + (outcome.work or 0)
        return Reply(values, goal, run.reason == EXHAUSTED, work, outcome.nodes or 0), run
