"""Builds a direct model, runs CP-SAT on it, and checks the answer."""

import time
from typing import Any

from ortools.sat.python import cp_model, cp_model_helper

from benchmarks.speed.models.formula import Formula, Model
from mtac_pipeline import Instance, Result, check
from mtac_pipeline.search.cp_sat.settings import PARAMETERS
from mtac_pipeline.support.errors import WrongAnswerError

_LEAN = PARAMETERS["no_presolve"]
_CLAUSES_ONLY = _LEAN | {"use_sat_inprocessing": False}
SETTINGS: dict[str, dict[str, Any]] = {
    **PARAMETERS,
    "clauses_only": _CLAUSES_ONLY,
    "true_first": _CLAUSES_ONLY | {"initial_polarity": cp_model_helper.SatParameters.POLARITY_TRUE},
    "lp_no_presolve": _LEAN | {"linearization_level": 2},
    "local_search": _LEAN | {"use_ls_only": True},
}
"""The product's own, and those that suit a model which needs no presolve."""


def solve(model: Model, setting: str, instance: Instance, seconds: float, seed: int = 0) -> Result:
    """Building the model is timed. Decoding and checking its solution are not."""
    started, formula, solver = time.perf_counter(), Formula(), cp_model.CpSolver()
    decode = model(formula, instance)
    built, optimises = time.perf_counter() - started, bool(instance.spec.objective)
    for name, value in ({"num_workers": 1, "random_seed": seed} | SETTINGS[setting]).items():
        setattr(solver.parameters, name, value)
    solver.parameters.max_time_in_seconds = max(0.0, seconds - built)
    solver.parameters.stop_after_first_solution = not optimises
    solver.parameters.catch_sigint_signal = False
    status = solver.solve(formula.model)
    spent = time.perf_counter() - started
    times = {"seconds": spent, "search_seconds": spent - built}
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"{instance.name}: CP-SAT refuses {model.__name__}: {solver.solution_info()}")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Result("unsatisfiable" if status == cp_model.INFEASIBLE else "unknown", **times)
    verdict = check(instance, decode(list(solver.response_proto.solution)))
    if not verdict:
        raise WrongAnswerError(f"{instance.name}: {model.__name__} fails the check: {verdict.violations[0]}")
    is_optimal = optimises and status == cp_model.OPTIMAL
    # A search that is stopped at the limit ends just after it, and keeps the credit for its best solution.
    reached = ((min(spent, seconds), verdict.objective),) if optimises else ()
    return Result(
        "optimal" if is_optimal else "solved", objective=verdict.objective, improvements=reached, **times
    )
