"""Solves one instance with one method, times it, and checks the answer."""

import gc
import logging
import math
import time
from dataclasses import replace
from functools import lru_cache
from typing import Self

from mtac_pipeline.csp.answering import Build, GroundedBy, answer
from mtac_pipeline.csp.earlier import Earlier
from mtac_pipeline.csp.grounding.ground import ground_schedules
from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.csp.result import Result
from mtac_pipeline.errors import InputError, suggestion
from mtac_pipeline.heuristics.configuration import (
    BEST_FIRST,
    DEFAULT,
    FORWARD_CHECKING,
    GDS,
    INFORMED_BACKTRACKING,
    LATTICE,
    MIN_CONFLICTS,
    UNTUNED,
    Configuration,
)
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.trials.worker import Worker, WorkerLostError

log = logging.getLogger(__name__)

Method = Configuration | str
"""A configuration, which gets a specialised engine, or a solver's name."""

_STOCK = {
    "default": DEFAULT,
    "untuned": UNTUNED,
    "forward_checking": FORWARD_CHECKING,
    "min_conflicts": MIN_CONFLICTS,
    "informed_backtracking": INFORMED_BACKTRACKING,
    "best_first": BEST_FIRST,
    "gds": GDS,
    "lattice": LATTICE,
}
"""These run on the general engines, so that one compilation serves every spec."""
METHODS = (*_STOCK, "cp_sat", "cp_sat_parallel", "python_constraint", "sat", "gsat")
_SECOND_TRY = " without elements"
"""CP-SAT 9.15 can crash while it presolves element constraints. It then gets them spelled out instead."""
_GRACE_SECONDS = 10.0
"""How long past its limit a worker may take, which covers the check of its answer."""


def method_named(name: str) -> Method:
    if name not in METHODS:
        hint = suggestion(name, METHODS) or f"; give a solver.json, or one of {', '.join(METHODS)}"
        raise InputError(f"unknown solver {name!r}{hint}")
    return name


def prepare(method: Method, spec: Spec) -> Build:
    """Do what is needed once for all instances. Libraries are imported only here, by the process that uses them."""
    if runs_here(method):
        from mtac_pipeline.synthesis.specialised import prepare_engine

        if isinstance(method, str):
            return prepare_engine(spec, _STOCK[method], specialise=False)
        return prepare_engine(spec, method, specialise=True)
    if method == "python_constraint":
        from mtac_pipeline.baselines.python_constraint import PythonConstraint

        return lambda grounding: PythonConstraint(grounding.csp).solve
    if method == "sat":
        from mtac_pipeline.baselines.sat import Sat

        return lambda grounding: Sat(grounding.csp).solve
    if method == "gsat":
        from mtac_pipeline.baselines.gsat import Gsat, compiled_flips

        compiled_flips()
        return lambda grounding: Gsat(grounding.csp).solve
    from mtac_pipeline.baselines.cp_sat import CpSat

    workers, native = 8 if "parallel" in str(method) else 1, not str(method).endswith(_SECOND_TRY)
    return GroundedBy(ground_schedules, lambda grounding: CpSat(grounding.csp, workers, native).solve)


def runs_here(method: Method) -> bool:
    """The engine stops at its limit by itself. Another library needs a process that can be ended."""
    return isinstance(method, Configuration) or method in _STOCK


def repairs(method: Method) -> bool:
    configuration = _STOCK.get(method) if isinstance(method, str) else method
    return bool(configuration and configuration.repair)


@lru_cache(maxsize=16)
def _prepared(method: Method, spec: Spec, _is_complete: bool) -> Build:
    return prepare(method, spec)


def solve_here(
    method: Method,
    instance: Instance,
    limits: Limits,
    seed: int,
    count: bool = False,
    earlier: Earlier | None = None,
) -> Result:
    build = _prepared(method, instance.spec, getattr(method, "is_complete", True))
    return answer(build, instance, limits, seed, count, earlier)


_served: list[tuple[Method, Spec]] = []


def _start_serving(method: Method, spec: Spec) -> None:
    prepare(method, spec)
    # The libraries' objects live on. Left to the collector, they would cost some solve tens of milliseconds.
    gc.freeze()
    _served.append((method, spec))


def _serve(
    instance: Instance, limits: Limits, seed: int, count: bool, earlier: Earlier | None, again: bool = False
) -> Result:
    # The worker's own copy of the spec keeps its query plans from one instance to the next.
    method, spec = _served[0]
    return solve_here(
        f"{method}{_SECOND_TRY}" if again else method,
        replace(instance, spec=spec),
        limits,
        seed,
        count,
        earlier,
    )


class Supervised:
    """A method in a process of its own, which is replaced if it overruns its limit or dies."""

    def __init__(self, method: Method, spec: Spec) -> None:
        self._worker = Worker(_start_serving, method, spec)
        self._retries = method in ("cp_sat", "cp_sat_parallel")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.stop()

    def solve(
        self,
        instance: Instance,
        limits: Limits,
        seed: int,
        count: bool = False,
        earlier: Earlier | None = None,
    ) -> Result:
        timeout = 1.5 * limits.seconds + _GRACE_SECONDS if math.isfinite(limits.seconds) else None
        started = time.perf_counter()
        for again in (False, True):
            try:
                return self._worker.call(
                    _serve, instance, limits, seed, count, earlier, again, timeout=timeout
                )
            except WorkerLostError as error:
                log.warning("%s: %s", instance.name, error)
                if not self._retries or time.perf_counter() - started >= limits.seconds:
                    break
        return Result("unknown", seconds=time.perf_counter() - started)


def warn_of_goals(spec: Spec, uses_preferences: bool) -> None:
    if spec.preferences and not uses_preferences:
        log.warning(
            "Only repair search is guided by 'prefer'. This solver just reports the weight that it meets."
        )
