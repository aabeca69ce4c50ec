"""Runs every solver on the test instances: one at a time, so that none slows another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.csp.result import Result
from mtac_pipeline.errors import WrongAnswerError
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.reporting.run_folder import Row
from mtac_pipeline.trials.solving import Method, Supervised

_WARM_UP_SECONDS = 0.1


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    details: dict[str, dict[str, float]]
    """By solver: the means of the figures that only it has."""


def compare(
    methods: Mapping[str, Method],
    instances: Sequence[Instance],
    warm_up: Instance,
    limits: Limits,
    seed: int,
    on_run: Callable[[str], None] = lambda _: None,
) -> Comparison:
    """Each solver first runs once on `warm_up`, untimed, to load what it loads on first use."""
    rows, details = [], {}
    for name, method in methods.items():
        with Supervised(method, warm_up.spec) as solver:
            solver.solve(warm_up, replace(limits, seconds=min(limits.seconds, _WARM_UP_SECONDS)), seed)
            figures = []
            for instance in instances:
                result = solver.solve(instance, limits, seed)
                rows.append(_row(name, instance, result, limits.seconds))
                figures += [result._details] if result._details else []
                on_run(name)
        if figures:
            details[name] = {key: fmean(figure[key] for figure in figures) for key in figures[0]}
    _require_agreement(rows)
    return Comparison(rows, details)


def _row(solver: str, instance: Instance, result: Result, limit: float) -> Row:
    """No answer, or a late one, counts at the limit."""
    if result.status == "unknown" or result.seconds > limit:
        return Row(solver, instance.name, "unknown", limit, limit, result.nodes, None)
    return Row(
        solver,
        instance.name,
        result.status,
        result.seconds,
        result.search_seconds,
        result.nodes,
        result.objective,
    )


def _require_agreement(rows: Sequence[Row]) -> None:
    solved = {row.instance: row.solver for row in rows if row.status in ("solved", "optimal")}
    for row in rows:
        if row.status == "unsatisfiable" and row.instance in solved:
            raise WrongAnswerError(
                f"{row.instance}: {row.solver} finds it unsatisfiable, but {solved[row.instance]} solved it"
            )
