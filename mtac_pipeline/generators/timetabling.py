"""Random course timetables."""

import random
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mtac_pipeline.generators.basic import Generator


class Timetable(Generator):
    """Teachers, curricula and barred periods are drawn around a hidden timetable, so every instance has a solution."""

    generator: Literal["timetabling"] = "timetabling"
    courses: int = Field(ge=1)
    rooms: int = Field(ge=1)
    curricula: int = Field(ge=0)
    days: int = Field(default=5, ge=1)
    per_day: int = Field(default=5, ge=1)
    occupancy: float = Field(default=0.7, gt=0, le=1)
    """The share of the rooms' periods that have a lecture."""
    barred: float = Field(default=0.15, ge=0, le=1)
    """The chance that a course cannot be given in a period that it does not use."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.courses > self.rooms * self.days * self.per_day:
            raise ValueError("there are more courses than the rooms have periods")
        return self

    def draw(self, rng: random.Random) -> dict[str, Any]:
        periods, names = range(self.days * self.per_day), [f"c{at:03}" for at in range(self.courses)]
        free = [period for period in periods for _ in range(self.rooms)]
        rng.shuffle(free)
        held: dict[str, set[int]] = {name: set() for name in names}
        for at, period in enumerate(free[: max(self.courses, round(self.occupancy * len(free)))]):
            held[names[at] if at < self.courses else rng.choice(names)].add(period)

        def apart(candidates: list[str], most: int) -> list[str]:
            """Courses that never meet."""
            chosen, taken = list[str](), set[int]()
            for name in rng.sample(candidates, len(candidates)):
                if len(chosen) < most and taken.isdisjoint(held[name]):
                    chosen.append(name)
                    taken |= held[name]
            return chosen

        teacher: dict[str, str] = {}
        while rest := [name for name in names if name not in teacher]:
            teacher |= dict.fromkeys(apart(rest, rng.choice([1, 1, 2])), f"t{len(teacher):03}")
        curricula = [f"q{at:03}" for at in range(self.curricula)]
        seats = [rng.choice([30, 50, 80, 120, 200]) for _ in range(self.rooms)]
        return {
            "Course": names,
            "Room": self.rooms,
            "Teacher": sorted(set(teacher.values())),
            "Curriculum": curricula,
            "days": self.days,
            "per_day": self.per_day,
            "lectures": [len(held[name]) for name in names],
            "teacher": [teacher[name] for name in names],
            "students": [round(rng.choice(seats) * rng.uniform(0.4, 1.05)) for _ in names],
            "min_days": [max(1, min(self.days, len(held[name])) - rng.randrange(2)) for name in names],
            "seats": seats,
            "member": [[one, name] for one in curricula for name in apart(names, rng.randint(2, 5))],
            "unavailable": [
                [name, at]
                for name in names
                for at in periods
                if at not in held[name] and rng.random() < self.barred
            ],
        }
