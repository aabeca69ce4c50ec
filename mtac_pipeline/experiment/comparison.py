"""Runs every solver on the test instances: one at a time, so that none slows another."""

from collections import defaultdict
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from statistics import fmean
from typing import Any

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.reporting.gaps import gaps_over_time
from mtac_pipeline.reporting.run_folder import Dispute, Row
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.priorities import solve_in_order
from mtac_pipeline.search.result import Result, reported
from mtac_pipeline.trials.journal import restored
from mtac_pipeline.trials.keys import as_logged
from mtac_pipeline.trials.solving import Method, Supervised
from mtac_pipeline.trials.steps import Steps

_WARM_UP_SECONDS = 0.1
_MOST_CURVES = 5


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    details: dict[str, dict[str, float]]
    """By solver: the means of the figures that only it has."""
    conflicts: dict[str, list[Sequence[tuple[float, int]]]]
    """By repair solver, for the first few instances: seconds of search, and the conflicts left then."""
    gaps: dict[str, Any] | None
    """Over time, if any solver reached an objective."""
    sample: tuple[Instance, dict[str, Any]] | None
    """The first solver's first solution."""
    answered_by: dict[str, str]
    """If the first solver is a portfolio: for each instance that it answered, by which member."""
    disputes: list[Dispute]


def compare(
    methods: Mapping[str, Method],
    instances: Sequence[Instance],
    warm_up: Instance,
    limits: Limits,
    seed: int,
    on_run: Callable[[str], None] = lambda _: None,
    steps: Steps | None = None,
) -> Comparison:
    """Each solver first runs once on `warm_up`, untimed, to load what it loads on first use."""
    rows, details, conflicts, sample = [], {}, {}, None
    answered_by, answers = {}, {}
    for name, method in methods.items():
        with closing(_results(method, instances, warm_up, limits, seed, steps or Steps())) as results:
            figures: dict[str, list[float]] = defaultdict(list)
            curves: list[Sequence[tuple[float, int]]] = []
            for instance, result in zip(instances, results, strict=True):
                rows.append(row_of(name, instance, result, limits.seconds))
                answers[name, instance.name] = replace(
                    result, solution=None, best_attempt=None, _conflicts=()
                )
                own = {"repairs": result.repairs, "preferred_weight": result.preferred_weight}
                for key, figure in (result._details | own).items():
                    figures[key] += [] if figure is None else [figure]
                curves += [result._conflicts] if result._conflicts and len(curves) < _MOST_CURVES else []
                if not sample and result.solution and name == next(iter(methods)):
                    sample = instance, result.solution
                if result.member and rows[-1].answered and name == next(iter(methods)):
                    answered_by[instance.name] = result.member
                on_run(name)
        if means := {key: fmean(values) for key, values in figures.items() if values}:
            details[name] = means
        if curves:
            conflicts[name] = curves
    rows, disputes = settle(rows, warm_up.spec.objective_sign, answers)
    gaps = gaps_over_time(rows, answers, warm_up.spec.objective_sign, limits.seconds)
    return Comparison(rows, details, conflicts, gaps, sample, answered_by, disputes)


def _results(
    method: Method, instances: Sequence[Instance], warm_up: Instance, limits: Limits, seed: int, steps: Steps
) -> Generator[Result, None, None]:
    """Those from before a resume are read back. Of the solutions, only the first is kept for that."""
    is_warm, has_solution = False, False
    with Supervised(method, warm_up.spec) as solver:
        for instance in instances:
            inputs = method if isinstance(method, str) else as_logged(method), instance.name, limits
            if earlier := steps.earlier("test", inputs):
                # Runs of format 1 may give the improvements under their earlier name.
                parts = {
                    "improvements" if key == "_objectives" else key: part
                    for key, part in restored(earlier).items()
                }
                result = replace(Result(**parts), solution=earlier["solution"])
            else:
                if not is_warm:
                    briefly = replace(limits, seconds=min(limits.seconds, _WARM_UP_SECONDS))
                    solve_in_order(solver.solve, warm_up, briefly, seed)
                result, is_warm = solve_in_order(solver.solve, instance, limits, seed), True
                left_out = {"best_attempt": None} | ({"solution": None} if has_solution else {})
                steps.add("test", inputs, vars(result) | left_out)
            has_solution |= bool(result.solution)
            yield reported(result, instance)


def row_of(solver: str, instance: Instance, result: Result, limit: float) -> Row:
    """No answer, or a late one, counts at the limit. An optimising solver is credited with what it had by then."""
    row, named = partial(Row, solver, instance.name), tuple((result.objectives or {}).items())
    if result.seconds > limit and (reached := [gain for gain in result.improvements if gain[0] <= limit]):
        # Only the first of several objectives is followed over time, so the others count as they ended.
        objective = reached[-1][1]
        named = (*((name, objective) for name, _ in named[:1]), *named[1:])
        return row("solved", limit, min(result.search_seconds, limit), result.nodes, objective, named)
    if result.status == "unknown" or result.seconds > limit:
        return row("unknown", limit, limit, result.nodes, None)
    return row(result.status, result.seconds, result.search_seconds, result.nodes, result.objective, named)


def settle(
    rows: Sequence[Row], sign: int, results: Mapping[tuple[str, str], Result] | None = None
) -> tuple[list[Row], list[Dispute]]:
    """The rows, whatever their order, without the proofs that another's checked solution refutes; and those proofs.

    `results`, by solver and instance, say what a solver answered even if its row counts that as too late.
    """
    answers = [(row, (results or {}).get((row.solver, row.instance), row)) for row in rows]
    best: dict[str, tuple[list[float], str, Any]] = {}
    for row, answer in answers:
        if answer.status in ("solved", "optimal"):
            found = _goals(answer, sign), row.solver, _stated(answer)
            best[row.instance] = min(best.get(row.instance, found), found)
    settled, disputes = [], []
    for row, answer in answers:
        goals, witness, objective = best.get(row.instance, ([], "", None))
        if witness and (
            answer.status == "unsatisfiable" or (answer.status == "optimal" and goals < _goals(answer, sign))
        ):
            disputes.append(Dispute(row.instance, row.solver, _stated(answer), witness, objective))
            row = replace(row, status="unknown" if row.objective is None else "solved")
        settled.append(row)
    return settled, disputes


def _stated(answer: Row | Result) -> float | list[float] | None:
    values = list(dict(answer.objectives or ()).values())
    return values if len(values) > 1 else answer.objective


def _goals(answer: Row | Result, sign: int) -> list[float]:
    """Its objectives as numbers to minimise, in order of priority."""
    return [sign * value for value in dict(answer.objectives or ()).values() or [answer.objective or 0]]
