"""The seam between the search for a conflict and the solver that tests whether some cases can all hold."""

import logging
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Protocol, Self

import numpy as np

from mtac_pipeline.explaining.cases import Cases
from mtac_pipeline.explaining.cp_sat_models import COUNTING, SEARCHING, Model, SwitchedModel
from mtac_pipeline.grounding.ground import declare
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.search.answering import preparing_within
from mtac_pipeline.search.cp_sat.searching import library
from mtac_pipeline.search.outcome import WORK_PER_SECOND, Limits, Outcome
from mtac_pipeline.support.arrays import EMPTY, Ints
from mtac_pipeline.support.deadline import OutOfTimeError
from mtac_pipeline.support.errors import InputError, TooLargeError, UnsupportedModelError
from mtac_pipeline.trials.solving import solve_here
from mtac_pipeline.trials.worker import Worker, WorkerLostError

log = logging.getLogger(__name__)

_SECOND_SHARE, _LEAST_SECOND_WORK = 4, WORK_PER_SECOND // 8
_LONGER = 8
"""Local search counts its work several times as fast as the other searches do."""
_MOST_SWITCHES, _PATIENCE = 1000, 3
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


class CpSatTester:
    """Each proof is on an instance of its own, since CP-SAT is far weaker under assumptions.

    Of two tunings, the one that gave the last proof gets most of the work. Local search from the last solution goes
    before it, except right after a proof.
    """

    def __init__(self, cases: Cases) -> None:
        self._cases, self._tunings = cases, [COUNTING, SEARCHING]
        self._values, self._core, self._since_proof = EMPTY, EMPTY, 0
        self._switched: SwitchedModel | None = None

    def __call__(self, kept: Ints, limits: Limits) -> Answer:
        try:
            with preparing_within(limits):
                for outcome in self._attempts(kept, limits):
                    if outcome.values is not None:
                        self._values = np.array(outcome.values, dtype=np.int64)
                        return Answer(values=self._values)
                    if outcome.exhausted:
                        self._core, self._since_proof = kept, 0
                        return Answer(core=kept, work=outcome.work or 0)
        except OutOfTimeError:
            pass
        except (UnsupportedModelError, TooLargeError):
            return Answer(is_declined=True)
        return Answer()

    def _attempts(self, kept: Ints, limits: Limits) -> Iterator[Outcome]:
        ends, own = time.perf_counter() + limits.seconds, cache(lambda: Model.of(self._cases, kept))

        def share(part: float) -> Limits:
            return Limits(max(0.0, ends - time.perf_counter()), work=limits.work and int(limits.work * part))

        def mended(part: float) -> Outcome:
            return (self._switched_to(kept) or own()).mend(self._values, share(part))

        self._since_proof += 1
        if self._since_proof > 1 and len(self._core):
            yield mended(1)
        yield own().test(self._tunings[0], share(1))
        yield mended(_LONGER if len(self._core) else 1)
        if (limits.work or math.inf) >= _SECOND_SHARE * _LEAST_SECOND_WORK:
            outcome = own().test(self._tunings[1], share(1 / _SECOND_SHARE))
            if outcome.exhausted:
                self._tunings.reverse()
            yield outcome

    def _switched_to(self, kept: Ints) -> SwitchedModel | None:
        """Once a small conflict has stopped shrinking, most tests are of it less one case."""
        if (
            self._since_proof <= _PATIENCE
            or len(self._core) > _MOST_SWITCHES
            or not np.isin(kept, self._core).all()
        ):
            return None
        if not (self._switched and np.array_equal(self._switched.cases, self._core)):
            try:
                self._switched = SwitchedModel(self._cases, self._core)
            except (InputError, UnsupportedModelError):
                self._core = EMPTY
                return None
        self._switched.switch_on(kept)
        return self._switched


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
