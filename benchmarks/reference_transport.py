"""The transport problem written directly for CP-SAT, as its users would: a Boolean for each movement and trip."""

import time
from typing import Any

from ortools.sat.python import cp_model


def solve(data: dict[str, Any], seconds: float) -> tuple[bool, float]:
    """Whether one worker found a schedule, and the time taken with building the model, or else the limit."""
    started, model, duration = time.perf_counter(), cp_model.CpModel(), data["duration"]
    trips = range(min(data["Move"], data["horizon"] // duration + 1))
    start = [model.new_int_var(0, data["horizon"] - 1, "") for _ in trips]
    used = [model.new_bool_var("") for _ in trips]
    for trip in trips[1:]:
        model.add(start[trip - 1] + duration <= start[trip]).only_enforce_if(used[trip])
        model.add_implication(used[trip], used[trip - 1])
    for release, due in zip(data["release"], data["due"], strict=True):
        carried = [model.new_bool_var("") for _ in trips]
        model.add_exactly_one(carried)
        for trip in trips:
            model.add_linear_constraint(start[trip], release, due - duration).only_enforce_if(carried[trip])
            model.add_implication(carried[trip], used[trip])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    solved = solver.solve(model) == cp_model.OPTIMAL
    return solved, time.perf_counter() - started if solved else seconds
