"""Times `mtac explain` on a month's rota for 30 nurses, made impossible in several ways.

    python -m benchmarks.conflicts

Each run is a whole command, in a new process with an empty cache. A rota is drawn first, and the contracts and the cover
are fitted round it, so that only the change rules it out.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.common import print_table

SPEC = """
name: ward
given:
  Nurse: set
  Day: set
  Shift: set
  hours[Shift]: int
  cannot_follow: relation(Shift, Shift)
  need[Day, Shift]: int
  leave: relation(Nurse, Day)
  min_hours[Nurse]: int
  max_hours[Nurse]: int
  max_nights[Nurse]: int
  max_weekends[Nurse]: int
  max_run: int
let:
  Duty: '{s for s in Shift if s != "off"}'
find:
  works[Nurse, Day]: Shift
constraints:
  cover: all(sum(works[n, d] == s for n in Nurse) >= need[d, s] for d in Day for s in Duty)
  on_leave: all(works[n, d] == "off" for n, d in leave)
  rotation: >
    all(works[n, d] != s or works[n, d + 1] != t
        for n in Nurse for d in Day if d + 1 in Day for s, t in cannot_follow)
  contract: >
    all(min_hours[n] <= sum(hours[s] for d in Day for s in Duty if works[n, d] == s) <= max_hours[n] for n in Nurse)
  nights: all(sum(works[n, d] == "night" for d in Day) <= max_nights[n] for n in Nurse)
  longest_run: >
    all(any(works[n, e] == "off" for e in range(d, d + max_run + 1)) for n in Nurse for d in Day if d + max_run in Day)
  no_single_day: >
    all(implies(works[n, d] == "off" and works[n, d + 1] != "off", works[n, d + 2] != "off")
        for n in Nurse for d in Day if d + 2 in Day)
  weekends: >
    all(sum(works[n, d] != "off" or works[n, d + 1] != "off" for d in Day if d % 7 == 5 and d + 1 in Day)
        <= max_weekends[n] for n in Nurse)
minimize: sum(works[n, d] != "off" for n in Nurse for d in Day)
"""
NURSES, DAYS, SHIFTS = 30, 31, ("off", "early", "late", "night")
SATURDAYS = range(5, DAYS - 1, 7)
Ward = dict[str, Any]


def ward(seed: int) -> Ward:
    """Data that have a solution."""
    rng, rows = random.Random(seed), []
    for _ in range(NURSES):
        row = ["off"] * rng.randint(0, 3)
        while len(row) < DAYS:
            row += [rng.choices(SHIFTS[1:], (4, 3, 2))[0]] * rng.randint(2, 5) + ["off"] * rng.randint(1, 3)
        rows.append(row[:DAYS])
    names, hours = [f"nurse{n + 1}" for n in range(NURSES)], [8 * (DAYS - row.count("off")) for row in rows]
    free = [[name, d] for name, row in zip(names, rows, strict=True) for d in range(DAYS) if row[d] == "off"]
    return {
        "Nurse": names,
        "Day": DAYS,
        "Shift": list(SHIFTS),
        "hours": [0, 8, 8, 8],
        "cannot_follow": [["late", "early"], ["night", "early"], ["night", "late"]],
        "need": [[0, *(max(0, day.count(s) - 1) for s in SHIFTS[1:])] for day in zip(*rows, strict=True)],
        "leave": rng.sample(free, 2 * NURSES),
        "min_hours": [total - 40 for total in hours],
        "max_hours": hours,
        "max_nights": [max(6, row.count("night")) for row in rows],
        "max_weekends": [max(3, sum(row[d : d + 2] != ["off"] * 2 for d in SATURDAYS)) for row in rows],
        "max_run": 5,
    }


def _demand(data: Ward, day: int, nurses: int) -> None:
    data["need"][day] = [0, nurses - 2 * (nurses // 3), nurses // 3, nurses // 3]


def one_day(data: Ward) -> None:
    """Too many on leave on one day"""
    away = data["Nurse"][: NURSES + 1 - sum(data["need"][17])]
    data["leave"] += [[name, 17] for name in away if [name, 17] not in data["leave"]]


def _cut_hours(data: Ward, short: int) -> None:
    shortest, turn = min(data["hours"][1:]), 0
    wanted = sum(need * hours for day in data["need"] for need, hours in zip(day, data["hours"], strict=True))
    while sum(data["max_hours"]) > wanted - short:
        data["max_hours"][turn % NURSES] -= shortest
        turn += 1
    data["min_hours"] = [most - 40 for most in data["max_hours"]]


def hours(data: Ward) -> None:
    """One shift too few in the month's contracts"""
    _cut_hours(data, 8)


def many_hours(data: Ward) -> None:
    """300 hours too few"""
    _cut_hours(data, 300)


def long_nights(data: Ward) -> None:
    """100 hours too few, with nights of 10 hours"""
    data["hours"][3] = 10
    _cut_hours(data, 100)


def nights(data: Ward) -> None:
    """Too few nights allowed"""
    data["max_nights"] = [(sum(day[3] for day in data["need"]) - 1) // NURSES] * NURSES


def weekends(data: Ward) -> None:
    """Too few weekends allowed"""
    data["max_weekends"] = [2] * NURSES
    for day in SATURDAYS:
        _demand(data, day, 16)


def rest(data: Ward) -> None:
    """Too many nights before a busy day"""
    data["need"][9], data["need"][10] = [0, 3, 3, 12], [0, 10, 9, 2]


def busy_week(data: Ward) -> None:
    """Six busy days, and runs of at most five"""
    data["leave"] = [pair for pair in data["leave"] if not 7 <= pair[1] < 13]
    for day in range(7, 13):
        _demand(data, day, 26)


def one_nurse(data: Ward) -> None:
    """One nurse's hours do not fit round their leave"""
    name = data["Nurse"][11]
    data["leave"] = [pair for pair in data["leave"] if pair[0] != name] + [[name, d] for d in range(10, 20)]
    data["min_hours"][11] = data["max_hours"][11] = 8 * 20


CHANGES: list[Callable[[Ward], None]] = [
    one_day,
    hours,
    many_hours,
    long_nights,
    nights,
    weekends,
    rest,
    busy_week,
    one_nurse,
]


def timed(change: Callable[[Ward], None], seed: int) -> list[object]:
    change(data := ward(seed))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ward.yaml").write_text(SPEC, encoding="utf-8")
        Path(folder, "month.json").write_text(json.dumps(data), encoding="utf-8")
        command = [
            Path(sys.executable).with_name("mtac"),
            "explain",
            "month.json",
            "--spec",
            "ward.yaml",
            "--json",
        ]
        environment, started = os.environ | {"MTAC_CACHE_DIR": folder}, time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, check=True)
    seconds, found = time.perf_counter() - started, json.loads(done.stdout)
    counts = Counter(case["constraint"] for case in found["conflict"] or ())
    cases = ", ".join(f"{count} `{name}`" for name, count in counts.items()) or found["status"]
    return [change.__doc__, seed, cases, "yes" if found["minimal"] else "no", f"{seconds:.1f}"]


if __name__ == "__main__":
    rows = (timed(change, seed) for change in CHANGES for seed in (1, 2))
    print_table(["What is wrong", "Seed", "Cases in the conflict", "Minimal", "Seconds"], rows)
