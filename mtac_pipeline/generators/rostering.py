"""Random wards for the spec `rostering`."""

import random
from typing import Any, Literal

from pydantic import Field

from mtac_pipeline.generators.basic import Generator, Share

_OFF = "off"
_MINUTES = {"early": 480, "late": 480, "night": 600, "middle": 450, "twilight": 360}
_BY_START = ("early", "middle", "late", "twilight", "night")
_FULL_TIME = {"max_run": 5, "min_run": 2, "min_rest": 2}
_PART_TIME = {"max_run": 4, "min_run": 1, "min_rest": 2}
_UNDER, _OVER = 100, 1


class Rostering(Generator):
    """Contracts, leave and cover drawn around a hidden roster, so that every instance has a solution."""

    generator: Literal["rostering"] = "rostering"
    nurses: int = Field(ge=1)
    weeks: int = Field(default=4, ge=1)
    shifts: int = Field(default=3, ge=1, le=len(_MINUTES))
    part_time: Share = 0.25
    requests: Share = 0.15
    """The share of a nurse's days on which they ask for a shift, or ask to be spared one."""

    def draw(self, rng: random.Random) -> dict[str, Any]:
        days, nurses = 7 * self.weeks, [f"nurse {number + 1}" for number in range(self.nurses)]
        duties = [shift for shift in _BY_START if shift in list(_MINUTES)[: self.shifts]]
        data: dict[str, Any] = {
            "Nurse": nurses,
            "Day": days,
            "Shift": [_OFF, *duties],
            "minutes": {_OFF: 0} | {shift: _MINUTES[shift] for shift in duties},
            "cannot_follow": [[shift, earlier] for at, shift in enumerate(duties) for earlier in duties[:at]],
            "leave": [],
            "wish": [],
            "avoid": [],
        }
        roster = []
        for nurse in nurses:
            rules = _PART_TIME if rng.random() < self.part_time else _FULL_TIME
            able = rng.sample(duties, max(1, len(duties) - rng.randint(0, 1)))
            roster.append(row := _hidden_row(rng, days, able, rules))
            for key, value in (rules | _contract(row, duties, able)).items():
                data.setdefault(key, {})[nurse] = value
            free = [day for day in range(days) if row[day] == _OFF]
            data["leave"] += [[nurse, day] for day in sorted(rng.sample(free, min(len(free), days // 14)))]
            for day in sorted(rng.sample(range(days), round(self.requests * days))):
                data[rng.choice(["wish", "wish", "avoid"])].append(
                    [nurse, day, rng.choice(able), rng.randint(1, 3)]
                )
        data["need"] = [
            [0, *(max(0, staff.count(shift) + rng.choice([-1, 0, 0, 1])) for shift in duties)]
            for staff in zip(*roster, strict=True)
        ]
        for key, weight in (("under", _UNDER), ("over", _OVER)):
            data[key] = [[0] + [weight] * len(duties) for _ in range(days)]
        return data


def _hidden_row(rng: random.Random, days: int, able: list[str], rules: dict[str, int]) -> list[str]:
    """Runs of work, in which no shift starts earlier than the one before, with rests between them."""
    row, skipped = list[str](), rng.randrange(7)
    while len(row) < skipped + days:
        run = rng.choices(able, k=rng.randint(rules["min_run"], rules["max_run"]))
        row += sorted(run, key=_BY_START.index) + [_OFF] * (rules["min_rest"] + rng.randint(0, 1))
    return row[skipped : skipped + days]


def _contract(row: list[str], duties: list[str], able: list[str]) -> dict[str, Any]:
    """Limits that the row keeps, with about one shift to spare."""
    worked, spare = sum(_MINUTES.get(shift, 0) for shift in row), max(_MINUTES[shift] for shift in able)
    weekends = sum(row[day : day + 2] != [_OFF, _OFF] for day in range(5, len(row), 7))
    most = {shift: len(row) * (shift in able) for shift in duties}
    if "night" in able:
        most["night"] = row.count("night") + 1
    return {
        "max_shifts": {_OFF: len(row)} | most,
        "max_minutes": worked + spare,
        "min_minutes": max(0, worked - spare),
        "max_weekends": max(weekends, len(row) // 14),
    }
