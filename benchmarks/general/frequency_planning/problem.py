"""Frequency planning: give each radio of a mobile network a channel, with the least interference between cells.

The radios of one cell, and those of one mast, must keep their channels a set distance apart.
"""

import cmath
import json
import math
import random
from itertools import combinations, product

from ortools.sat.python import cp_model

SIZES = [(3, 13), (3, 12), (3, 15), (4, 17), (5, 16), (6, 16), (7, 16), (8, 16)]
SIZES += [(9, 16), (10, 17), (12, 17), (14, 18), (16, 18), (18, 19), (21, 20), (24, 20)]
TINY = (2, 10)
_IN_CELL, _ON_MAST = 3, 2


def generate(size: tuple[int, int], seed: int) -> dict:
    """Masts of three cells stand on a rough grid. Interference falls with the distance between the areas served.

    Each mast is given a plan that keeps its separations, and no channel of that plan is blocked.
    """
    rng, (masts, channels) = random.Random(seed), size
    columns, centres, cell, blocked = math.ceil(math.sqrt(masts)), [], [], []
    for mast in range(masts):
        row, column = divmod(mast, columns)
        place = complex(column + row % 2 / 2 + rng.gauss(0, 0.15), 0.87 * row + rng.gauss(0, 0.15))
        bearing, cells = rng.uniform(0, math.tau), range(3 * mast, 3 * mast + 3)
        centres += [place + cmath.rect(0.35, bearing + math.tau * k / 3) for k in range(3)]
        radios = min(rng.randint(4, 7), (channels + 1) // _ON_MAST)
        cell += sorted(cells[k % 3] for k in range(radios))
        plan = set(range(rng.randint(0, channels - 1 - _ON_MAST * (radios - 1)), channels, _ON_MAST)[:radios])
        if rng.random() < 0.4:
            blocked += map(list, product(cells, sorted(set(rng.sample(range(channels), 4)) - plan)))
    separation, co_channel, adjacent = ([[0] * len(centres) for _ in centres] for _ in range(3))
    for a in range(len(centres)):
        separation[a][a] = _IN_CELL
    for a, b in combinations(range(len(centres)), 2):
        if a // 3 == b // 3:
            separation[a][b] = separation[b][a] = _ON_MAST
        elif (
            level := round(
                200 * rng.lognormvariate(0, 0.4) / (1 + (abs(centres[a] - centres[b]) / 0.6) ** 3.5)
            )
        ) >= 8:
            co_channel[a][b] = co_channel[b][a] = level
            adjacent[a][b] = adjacent[b][a] = level // 8 if level >= 32 else 0
    return {
        "Cell": len(centres),
        "Radio": len(cell),
        "Channel": channels,
        "cell": cell,
        "blocked": blocked,
        "separation": separation,
        "co_channel": co_channel,
        "adjacent": adjacent,
    }


def read(text: str, part: str) -> dict:
    return json.loads(text)


def model(data: dict) -> cp_model.CpModel:
    """A Boolean for each radio and channel, and a penalty for each pair of radios. A cell's radios are in order."""
    m, cell, separation = cp_model.CpModel(), data["cell"], data["separation"]
    radios, channels, costs = range(data["Radio"]), range(data["Channel"]), []
    channel = [m.new_int_var(0, channels[-1], f"channel_{r}") for r in radios]
    on = [[m.new_bool_var(f"on_{r}_{f}") for f in channels] for r in radios]
    for r in radios:
        m.add_exactly_one(on[r])
        m.add(channel[r] == sum(f * on[r][f] for f in channels))
        m.add_bool_and(~on[r][f] for a, f in data["blocked"] if a == cell[r])
    masts = sorted({tuple(r for r in radios if row[cell[r]]) for row in separation})
    for mast, f in product(masts, channels):
        m.add_at_most_one(b for r in mast for b in on[r][f : f + _ON_MAST])
    for r, s in combinations(radios, 2):
        if cell[r] == cell[s]:
            m.add(channel[r] + separation[cell[r]][cell[r]] <= channel[s])
        for kind, steps in (("co_channel", [0]), ("adjacent", [-1, 1])):
            if weight := data[kind][cell[r]][cell[s]]:
                hit = m.new_bool_var(f"{kind}_{r}_{s}")
                costs.append(weight * hit)
                for f in channels:
                    near = [on[s][f + step] for step in steps if f + step in channels]
                    m.add_bool_or([~hit, ~on[r][f], *near])
                    for b in near:
                        m.add_bool_or([~on[r][f], ~b, hit])
    m.minimize(sum(costs))
    return m


def decisions(data: dict, values: dict[str, int]) -> dict:
    """The spec's decisions, from the values of the model's variables by name."""
    return {"channel": [values[f"channel_{r}"] for r in range(data["Radio"])]}


def score(data: dict, solution: dict) -> int:
    radios, total = list(zip(data["cell"], solution["channel"], strict=True)), 0
    assert all(0 <= f < data["Channel"] for _, f in radios), "no such channel"
    assert all([a, f] not in data["blocked"] for a, f in radios), "a blocked channel"
    for (a, f), (b, g) in combinations(radios, 2):
        assert abs(f - g) >= data["separation"][a][b], f"cells {a} and {b} are too close"
        total += {0: data["co_channel"][a][b], 1: data["adjacent"][a][b]}.get(abs(f - g), 0)
    return total
