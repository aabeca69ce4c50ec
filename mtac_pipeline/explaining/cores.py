"""Tests by clause learning. The cases are assumptions, so a proof names those that it needed, and serves later tests."""

import time
from contextlib import suppress

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.explaining.cases import Cases
from mtac_pipeline.explaining.switches import with_switches
from mtac_pipeline.explaining.testers import Answer, Tester
from mtac_pipeline.jit.variants import compiled, is_cached
from mtac_pipeline.search.answering import preparing_within
from mtac_pipeline.search.lcg.model import LcgModel
from mtac_pipeline.search.lcg.run import LcgRun
from mtac_pipeline.search.lcg.schema import GENERAL
from mtac_pipeline.search.lcg.settings import Lcg
from mtac_pipeline.search.lcg.state import EXHAUSTED, FOUND
from mtac_pipeline.search.outcome import WORK_PER_SECOND, Limits
from mtac_pipeline.support.arrays import EMPTY, Ints
from mtac_pipeline.support.deadline import OutOfTimeError
from mtac_pipeline.support.errors import InputError, UnsupportedModelError

_MOST_BUILDING_SECONDS = 1.0
_SHARE, _LEAST_WORK = 8, WORK_PER_SECOND // 20
"""Before another tester, clause learning gets one part in so many of a test's work, or what that one takes to start."""


class CoreTester:
    """One run serves all tests, until they are of under half its cases, or of others."""

    def __init__(self, cases: Cases) -> None:
        self._cases, self._held, self._switches = cases, EMPTY, EMPTY
        self._run: LcgRun | None = None
        self._fewest_declined, self._began, self._decisions_end = 2 * cases.count + 1, 0.0, 0

    def __call__(self, kept: Ints, limits: Limits) -> Answer:
        ends = time.perf_counter() + limits.seconds
        if not (run := self._run_for(kept, limits)):
            return Answer(is_declined=True)
        is_on, before = np.isin(self._held, kept), run.memory["core.work"]
        assumed = np.where(is_on, self._switches, terms.negate(self._switches))
        # A run's limits count from its beginning.
        left = Limits(ends - self._began, work=limits.work and before + limits.work)
        status, places = run.assume(assumed, left)
        if status == FOUND:
            return Answer(values=run.memory["progress.solution"][: self._decisions_end].copy())
        if status == EXHAUSTED:
            # There is no solution with every switch off, so no case is to blame.
            self._run, self._fewest_declined = None, 0
        core = np.intersect1d(self._held[places], kept)
        return Answer(core=core if len(core) else None, work=run.memory["core.work"] - before)

    def _run_for(self, kept: Ints, limits: Limits) -> LcgRun | None:
        if self._run and 2 * len(kept) >= len(self._held) and np.isin(kept, self._held).all():
            return self._run
        if 2 * len(kept) >= self._fewest_declined:
            return None
        with (
            suppress(OutOfTimeError, InputError, UnsupportedModelError),
            preparing_within(Limits(min(limits.seconds, _MOST_BUILDING_SECONDS))),
        ):
            csp, switches = with_switches(self._cases, kept)
            self._run = LcgRun(lambda _: compiled(GENERAL), LcgModel(csp), Lcg())
            self._held, self._switches, self._began = kept, switches, time.perf_counter()
            self._decisions_end = csp.decisions_end
            return self._run
        self._fewest_declined = len(kept)
        return None


class CoresFirst:
    """Clause learning has a short try at a test before another tester does, and ever more seldom while it fails.

    It cannot count, so a shortage is left to the other.
    """

    def __init__(self, own: Tester, other: Tester) -> None:
        self._own, self._other = own, other
        self._pause = self._waiting = 0

    def __call__(self, kept: Ints, limits: Limits) -> Answer:
        started = time.perf_counter()
        if self._waiting:
            self._waiting -= 1
        else:
            work = max((limits.work or 0) // _SHARE, _LEAST_WORK)
            answer = self._own(kept, Limits(limits.seconds, work=work))
            if answer.values is not None or answer.core is not None:
                self._pause //= 2
                return answer
            self._waiting, self._pause = self._pause, 2 * self._pause + 1
        return self._other(kept, limits.after(time.perf_counter() - started, 0.0))


def with_cores(cases: Cases, tester: Tester) -> Tester:
    """Only if the engine is compiled already, since that takes longer than most conflicts do."""
    return CoresFirst(CoreTester(cases), tester) if is_cached(GENERAL) else tester
