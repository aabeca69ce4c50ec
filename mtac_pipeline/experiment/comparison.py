"""Runs every solver on the test instances: one at a time, so that none slows another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.errors import WrongAnswerError
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.reporting.run_folder import Row
from mtac_pipeline.trials.result import Result
from mtac_pipeline.trials.solving import Method, Supervised

_WARM_UP_SECONDS = 0.1


def compare(
    methods: Mapping[str, Method],
    instances: Sequence[Instance],
    warm_up: Instance,
    limits: Limits,
    seed: int,
    on_run: Callable[[str], None] = lambda _: None,
) -> list[Row]:
    """Each solver first runs once on `warm_up`, untimed, to load what it loads on first use."""
    rows = []
    for name, method in methods.items():
        with Supervised(method, warm_up.spec) as solver:
            solver.solve(warm_up, replace(limits, seconds=min(limits.seconds, _WARM_UP_SECONDS)), seed)
            for instance in instances:
                rows.append(_row(name, instance, solver.solve(instance, limits, seed), limits.seconds))
                on_run(name)
    _require_agreement(rows)
    return rows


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
