"""From an instance to a checked and timed answer, with any solver of the internal CSP."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace

from mtac_pipeline.csp.grounding.ground import Grounding, ground
from mtac_pipeline.csp.outcome import Limits, Outcome
from mtac_pipeline.csp.result import Result, Status
from mtac_pipeline.errors import WrongAnswerError
from mtac_pipeline.language.checker import check
from mtac_pipeline.language.instance import Instance

log = logging.getLogger(__name__)

Solve = Callable[[Limits, int, bool], Outcome]
"""Takes the limits, the seed, and whether to count."""
Build = Callable[[Grounding], Solve]


def answer(build: Build, instance: Instance, limits: Limits, seed: int, count: bool = False) -> Result:
    """The time limit covers grounding too."""
    started = time.perf_counter()
    grounding = ground(instance)
    try:
        search = build(grounding)
        left = max(0.0, started + limits.seconds - time.perf_counter())
        outcome = search(replace(limits, seconds=left), seed, count)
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
    return Result(
        status, solution, objective, total, seconds, outcome.search_seconds, outcome.nodes, outcome.details
    )
