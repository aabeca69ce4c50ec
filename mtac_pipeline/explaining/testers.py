"""The seam between the search for a conflict and the solver that tests whether some cases can all hold."""

import logging
import time
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from mtac_pipeline.explaining.cases import Cases
from mtac_pipeline.grounding.ground import declare, ground_as_stated
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.search.answering import preparing_within
from mtac_pipeline.search.cp_sat.guards import guards_for
from mtac_pipeline.search.cp_sat.routes import on_legs
from mtac_pipeline.search.cp_sat.searching import library, search
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.outcome import WORK_PER_SECOND, Limits, Outcome
from mtac_pipeline.support.arrays import Ints
from mtac_pipeline.support.deadline import OutOfTimeError
from mtac_pipeline.support.errors import TooLargeError, UnsupportedModelError
from mtac_pipeline.trials.solving import solve_here
from mtac_pipeline.trials.worker import Worker, WorkerLostError

log = logging.getLogger(__name__)

_QUICK_PRESOLVE = {"num_workers": 1, "max_presolve_iterations": 1, "cp_model_probing_level": 0}
_COUNTING = _QUICK_PRESOLVE | {
    "symmetry_level": 0,
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "root_lp_iterations": 100_000,
}
"""The whole linear relaxation, from the start. It refutes a shortage at once, where search alone never ends."""
_SEARCHING = {"num_workers": 1, "linearization_level": 0}
_MENDING = {
    "num_workers": 1,
    "use_ls_only": True,
    "cp_model_presolve": False,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}
"""Local search from the last solution, which is seldom far from the next."""
_SECOND_SHARE, _LEAST_SECOND_WORK = 4, WORK_PER_SECOND // 8
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Answer:
    """With neither `values` nor `core`, the test did not finish."""

    values: Ints | None = None
    """By variable: decisions under which all the cases hold."""
    core: Ints | None = None
    """Cases that cannot all hold: those tested, or fewer if the solver can tell which."""
    work: int = 0
    """What the proof took."""
    is_declined: bool = False
    """Whether more work would not help."""


class Tester(Protocol):
    def __call__(self, kept: Ints, limits: Limits) -> Answer: ...


class _Model(Translation):
    def test(self, tuning: dict[str, int], limits: Limits) -> Outcome:
        return search(self._led(limits, None), None, self._values, tuning | guards_for(self.csp), limits, 0)


class CpSatTester:
    """Each test is of an instance of its own, since CP-SAT is far weaker under assumptions.

    Of two tunings, the one that gave the last proof gets most of the work. Local search goes first except after a proof.
    """

    def __init__(self, cases: Cases) -> None:
        self._cases, self._provers = cases, [_COUNTING, _SEARCHING]
        self._last_values: Ints | None = None
        self._expects_proof = True

    def __call__(self, kept: Ints, limits: Limits) -> Answer:
        ends = time.perf_counter() + limits.seconds
        first, second = self._provers
        tunings = (first, _MENDING, second) if self._expects_proof else (_MENDING, first, second)
        self._expects_proof = False
        try:
            with preparing_within(limits):
                model = _Model(on_legs(ground_as_stated(self._cases.only(kept))))
            for tuning in tunings:
                work = limits.work and limits.work // (_SECOND_SHARE if tuning is second else 1)
                if tuning is second and work and work < _LEAST_SECOND_WORK:
                    break
                start = self._last_values if tuning is _MENDING else None
                outcome = model.test(
                    tuning, Limits(max(0.0, ends - time.perf_counter()), work=work, start=start)
                )
                if outcome.values is not None:
                    self._last_values = np.array(outcome.values, dtype=np.int64)
                    return Answer(values=self._last_values)
                if outcome.exhausted:
                    self._provers.sort(key=lambda other: other is not tuning)
                    self._expects_proof = True
                    return Answer(core=kept, work=outcome.work or 0)
        except OutOfTimeError:
            pass
        except (UnsupportedModelError, TooLargeError):
            return Answer(is_declined=True)
        return Answer()


_served: list[CpSatTester] = []


def _start_serving(instance: Instance) -> None:
    library()
    _served.append(CpSatTester(Cases(instance)))


def _serve(kept: Ints, limits: Limits) -> Answer:
    return _served[0](kept, limits)


def _by_engine(cases: Cases, kept: Ints, limits: Limits) -> Answer:
    """For numbers that are too large for CP-SAT."""
    part = cases.only(kept)
    try:
        result = solve_here("default", part, limits, 0)
    except TooLargeError:
        return Answer(is_declined=True)
    if result.solution is not None:
        return Answer(values=declare(part).naming.values_in(result.solution, "solution"))
    return Answer(core=kept if result.status == "unsatisfiable" else None)


class SupervisedTester:
    """CP-SAT in a process of its own. The engine takes over a test that it declines, or on which it crashes."""

    def __init__(self, cases: Cases) -> None:
        self._cases, self._worker = cases, Worker(_start_serving, cases.instance)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.stop()

    def __call__(self, kept: Ints, limits: Limits) -> Answer:
        ends = time.perf_counter() + limits.seconds
        try:
            answer = self._worker.call(_serve, kept, limits, at_most=limits.seconds + _GRACE_SECONDS)
        except WorkerLostError as error:
            if time.perf_counter() > ends:
                return Answer()
            log.warning("%s: %s", self._cases.instance.name, error)
            answer = Answer(is_declined=True)
        return _by_engine(self._cases, kept, limits) if answer.is_declined else answer
