"""Capacitated lot sizing with setup times: meet each week's demand from one line, at the least cost of setups and stock."""

import json
import random
from itertools import count

from ortools.sat.python import cp_model

SIZES = [(products, weeks) for products in (5, 10, 16, 24) for weeks in (10, 13, 18, 26)]
TINY = (3, 4)
_REACH = 6


def generate(size: tuple[int, int], seed: int) -> dict:
    """Demand is lumpy, and lower at first. The line is about as large as weekly lots need, and always large enough."""
    rng, (products, weeks) = random.Random(seed), size
    demand = [
        [
            round(usual * rng.uniform(0.4, 1.6)) * (rng.random() < min(0.9, 0.55 + w / 10))
            for w in range(weeks)
        ]
        for usual in [rng.randint(30, 130) for _ in range(products)]
    ]
    data = {
        "Product": products,
        "Week": weeks,
        "demand": demand,
        "unit_time": [rng.randint(1, 3) for _ in demand],
        "setup_time": [5 * rng.randint(4, 18) for _ in demand],
        "setup_cost": [50 * rng.randint(4, 20) for _ in demand],
        "holding_cost": [rng.randint(1, 5) for _ in demand],
    }
    weekly = sum(_minutes(data, p, units) for p, row in enumerate(demand) for units in row) / weeks
    open_days = [4 if w > 1 and rng.random() < 0.12 else 5 for w in range(weeks)]
    for daily in count(round(weekly * rng.uniform(0.98, 1.08) / 5)):
        data["capacity"] = [daily * days for days in open_days]
        if _has_plan(data):
            return data


def _minutes(data: dict, product: int, units: int) -> int:
    return data["setup_time"][product] + data["unit_time"][product] * units if units else 0


def _has_plan(data: dict) -> bool:
    """Whether it works to make everything as late as the line allows, the largest lots first."""
    owed = [0] * data["Product"]
    for w in reversed(range(data["Week"])):
        owed, free = (
            [units + row[w] for units, row in zip(owed, data["demand"], strict=True)],
            data["capacity"][w],
        )
        for p in sorted(range(len(owed)), key=lambda p: -_minutes(data, p, owed[p])):
            units = min(owed[p], max(0, (free - data["setup_time"][p]) // data["unit_time"][p]))
            owed[p], free = owed[p] - units, free - _minutes(data, p, units)
    return not any(owed)


def read(text: str, part: str) -> dict:
    return json.loads(text)


def model(data: dict) -> cp_model.CpModel:
    """Balances of stock, tightened: what no setup of the next few weeks can supply must be in stock already."""
    m, weeks = cp_model.CpModel(), range(data["Week"])
    load, costs = [[] for _ in weeks], []
    for p, demand in enumerate(data["demand"]):
        unit_time, setup_time = data["unit_time"][p], data["setup_time"][p]
        setup, before = [m.new_bool_var(f"setup_{p}_{w}") for w in weeks], 0
        for w in weeks:
            most = max(0, min(sum(demand[w:]), (data["capacity"][w] - setup_time) // unit_time))
            make = m.new_int_var(0, most, f"make_{p}_{w}")
            stock = m.new_int_var(0, sum(demand[w + 1 :]), f"stock_{p}_{w}")
            m.add(before + make == demand[w] + stock)
            m.add(make <= most * setup[w])
            m.add(make >= setup[w])
            for last in weeks[w : w + _REACH]:
                supplied = sum(sum(demand[v : last + 1]) * setup[v] for v in range(w, last + 1))
                m.add(before + supplied >= sum(demand[w : last + 1]))
            load[w] += [unit_time * make, setup_time * setup[w]]
            costs += [data["setup_cost"][p] * setup[w], data["holding_cost"][p] * stock]
            before = stock
    for minutes, capacity in zip(load, data["capacity"], strict=True):
        m.add(sum(minutes) <= capacity)
    m.minimize(sum(costs))
    return m


def decisions(data: dict, values: dict[str, int]) -> dict:
    """The spec's decisions, from the values of the model's variables by name."""
    return {"make": [[values[f"make_{p}_{w}"] for w in range(data["Week"])] for p in range(data["Product"])]}


def score(data: dict, solution: dict) -> int:
    total, used = 0, [0] * data["Week"]
    for p, (lots, demand) in enumerate(zip(solution["make"], data["demand"], strict=True)):
        stock = 0
        for w, (units, sold) in enumerate(zip(lots, demand, strict=True)):
            stock += units - sold
            assert units >= 0, "a negative lot"
            assert stock >= 0, f"product {p} is short in week {w}"
            used[w] += _minutes(data, p, units)
            total += data["holding_cost"][p] * stock + data["setup_cost"][p] * (units > 0)
    assert all(a <= b for a, b in zip(used, data["capacity"], strict=True)), "the line is overloaded"
    return total
