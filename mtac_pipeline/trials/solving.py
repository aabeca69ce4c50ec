"""Solves one instance with one method, times it, and checks the answer."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Self

from mtac_pipeline.csp.grounding.ground import Grounding, ground
from mtac_pipeline.csp.outcome import Limits, Outcome
from mtac_pipeline.errors import InputError, WrongAnswerError, suggestion
from mtac_pipeline.heuristics.configuration import DEFAULT, UNTUNED, Configuration
from mtac_pipeline.heuristics.rules import parse_rule
from mtac_pipeline.heuristics.scores import ground_rules
from mtac_pipeline.language.checker import check
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.trials.result import Result, Status
from mtac_pipeline.trials.worker import Worker, WorkerLostError

log = logging.getLogger(__name__)

Method = Configuration | str
"""A configuration of the engine, or the name of another library's solver."""

METHODS: dict[str, Method] = {"default": DEFAULT, "untuned": UNTUNED} | {
    name: name for name in ("cp_sat", "cp_sat_parallel", "python_constraint")
}
_GRACE_SECONDS = 10.0
"""How long past its limit a worker may take, which covers the check of its answer."""

_Search = Callable[[Limits, int, bool], Outcome]


def method_named(name: str) -> Method:
    if name not in METHODS:
        hint = suggestion(name, METHODS) or f"; give a solver.json, or one of {', '.join(METHODS)}"
        raise InputError(f"unknown solver {name!r}{hint}")
    return METHODS[name]


def prepare(method: Method, spec: Spec) -> Callable[[Grounding], _Search]:
    """Do what is needed once for all instances. Libraries are imported only here, by the process that uses them."""
    if isinstance(method, Configuration):
        from mtac_pipeline.engine.model import Model
        from mtac_pipeline.engine.run import Run, compiled_schema

        compiled_schema()
        for rule in method.rules:
            parse_rule(spec, rule.text)

        def build(grounding: Grounding) -> _Search:
            model, scores = Model(grounding.csp), ground_rules(grounding, method.rules)
            return lambda limits, seed, count: Run(model, scores, method, seed, exhaustive=count).solve(
                limits, count
            )

        return build
    if method == "python_constraint":
        from mtac_pipeline.baselines.python_constraint import PythonConstraint

        return lambda grounding: PythonConstraint(grounding.csp).solve
    from mtac_pipeline.baselines.cp_sat import CpSat

    return lambda grounding: CpSat(grounding.csp, 8 if method == "cp_sat_parallel" else 1).solve


def solve_here(method: Method, instance: Instance, limits: Limits, seed: int, count: bool = False) -> Result:
    """The time limit covers grounding too."""
    build = prepare(method, instance.spec)
    started = time.perf_counter()
    grounding = ground(instance)
    try:
        search = build(grounding)
        outcome = search(
            replace(limits, seconds=max(0.0, started + limits.seconds - time.perf_counter())), seed, count
        )
    except OverflowError as error:
        log.warning("%s: %s", instance.name, error)
        return Result("unknown", seconds=time.perf_counter() - started)
    solution = None if outcome.values is None else grounding.csp.solution(outcome.values)
    seconds = time.perf_counter() - started
    status: Status = "unsatisfiable" if outcome.exhausted else "unknown"
    objective = None
    if solution is not None:
        verdict = check(instance, solution)
        if not verdict:
            raise WrongAnswerError(
                f"{instance.name}: the solver's answer fails the check: {verdict.violations[0]}"
            )
        status, objective = "solved", verdict.objective
    total = outcome.solutions if count and outcome.exhausted else None
    return Result(status, solution, objective, total, seconds, outcome.search_seconds, outcome.nodes)


_served: list[tuple[Method, Spec]] = []


def _start_serving(method: Method, spec: Spec) -> None:
    prepare(method, spec)
    _served.append((method, spec))


def _serve(instance: Instance, limits: Limits, seed: int, count: bool) -> Result:
    # The worker's own copy of the spec keeps its query plans from one instance to the next.
    method, spec = _served[0]
    return solve_here(method, replace(instance, spec=spec), limits, seed, count)


class Supervised:
    """A method in a process of its own, which is replaced if it overruns its limit or dies."""

    def __init__(self, method: Method, spec: Spec) -> None:
        self._worker = Worker(_start_serving, method, spec)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.stop()

    def solve(self, instance: Instance, limits: Limits, seed: int, count: bool = False) -> Result:
        timeout = 1.5 * limits.seconds + _GRACE_SECONDS if math.isfinite(limits.seconds) else None
        started = time.perf_counter()
        try:
            return self._worker.call(_serve, instance, limits, seed, count, timeout=timeout)
        except WorkerLostError as error:
            log.warning("%s: %s", instance.name, error)
            return Result("unknown", seconds=time.perf_counter() - started)


def warn_of_goals(spec: Spec) -> None:
    if spec.objective or spec.preferences:
        goal = spec.objective.sense if spec.objective else "prefer"
        log.warning(
            "The search does not optimise %r: it stops at the first solution, and reports its value.", goal
        )
