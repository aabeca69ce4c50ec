"""Seeded data of any size for three of the real problems' specs."""

from typing import Any

import numpy as np

Data = dict[str, Any]


def routing(customers: int) -> Data:
    """About 18 customers to a vehicle, with a tenth of the fleet's room to spare."""
    random = np.random.RandomState(0)
    places, demand = random.randint(0, 1000, (customers + 1, 2)), random.randint(1, 21, customers + 1)
    demand[0], distance = 0, np.linalg.norm(places[:, None] - places, axis=2).round().astype(int)
    vehicles = int(demand.sum()) // 180 + 1
    return {
        "Place": customers + 1,
        "distance": distance.tolist(),
        "demand": demand.tolist(),
        "capacity": 200,
        "vehicles": vehicles,
    }


def project(tasks: int) -> Data:
    """Four resources, and two predecessors for each task among the 50 before it."""
    random = np.random.RandomState(0)
    before = {(int(a), b) for b in range(1, tasks) for a in random.randint(max(0, b - 50), b, 2)}
    return {
        "Task": tasks,
        "Resource": 4,
        "duration": random.randint(1, 11, tasks).tolist(),
        "demand": random.randint(0, 11, (tasks, 4)).tolist(),
        "capacity": [30] * 4,
        "precedes": sorted(map(list, before)),
    }


def roster(nurses: int, shifts: int = 32, weeks: int = 52) -> Data:
    """Each nurse works 3.5 to 4 shifts a week and at most half the weekends, has a tenth of the weeks off, and rests 14 hours."""
    random, days = np.random.RandomState(0), 7 * weeks
    names, hours = ["off", *(f"s{at}" for at in range(shifts))], np.sort(random.randint(6, 23, shifts))
    too_soon = 24 + hours - hours[:, None] - 8 < 14
    away = [
        (nurse, week) for nurse in range(nurses) for week in random.choice(weeks, weeks // 10, replace=False)
    ]
    is_duty, shape = np.arange(shifts + 1) > 0, (nurses, days, shifts + 1)
    need = random.poisson(0.52 * nurses / shifts, shape[1:]) * is_duty
    return {
        "Nurse": nurses,
        "Day": days,
        "Shift": names,
        "minutes": (480 * is_duty).tolist(),
        "cannot_follow": [[names[a + 1], names[b + 1]] for a, b in zip(*too_soon.nonzero(), strict=True)],
        "max_shifts": np.where(is_duty & (random.rand(nurses, shifts + 1) < 0.3), 0, days).tolist(),
        "max_minutes": [480 * 4 * weeks] * nurses,
        "min_minutes": [240 * 7 * weeks] * nurses,
        "max_run": random.randint(5, 7, nurses).tolist(),
        "min_run": [2] * nurses,
        "min_rest": [2] * nurses,
        "max_weekends": [weeks // 2] * nurses,
        "leave": [[nurse, int(7 * week + day)] for nurse, week in away for day in range(7)],
        "wish": ((random.rand(*shape) < 0.15 / shifts) * is_duty * 2).tolist(),
        "avoid": ((random.rand(*shape) < 0.1 / shifts) * is_duty * 2).tolist(),
        "need": need.tolist(),
        "under": np.full_like(need, 100).tolist(),
        "over": np.ones_like(need).tolist(),
    }
