"""Random projects, flexible job shops and flow shops. Each has a solution: its tasks one after another."""

import random
from typing import Any, Literal

from pydantic import Field

from mtac_pipeline.generators.basic import Generator, Share


class Project(Generator):
    """Tasks on renewable resources, in the manner of PSPLIB's instances."""

    generator: Literal["project"] = "project"
    tasks: int = Field(ge=1)
    resources: int = Field(default=4, ge=1)
    longest: int = Field(default=10, ge=1)
    largest: int = Field(default=10, ge=1)
    """The most that a task demands of a resource."""
    links: float = Field(default=1.5, ge=0, le=100)
    """The mean number of predecessors that are drawn for a task."""
    usage: Share = 0.75
    """The chance that a task needs a given resource. It needs at least one."""
    strength: Share = 0.3
    """At 0 a capacity is the largest demand. At 1 it lets each task start as soon as its predecessors end."""

    def draw(self, rng: random.Random) -> dict[str, Any]:
        duration = [rng.randint(1, self.longest) for _ in range(self.tasks)]
        demand = [self._demands(rng) for _ in duration]
        precedes: list[list[int]] = []
        start: list[int] = []
        for task in range(self.tasks):
            count = int(self.links + rng.random()) if task >= 3 else 0
            earlier = sorted(rng.sample(range(task), min(task, count)))
            precedes += [[one, task] for one in earlier]
            start.append(max((start[one] + duration[one] for one in earlier), default=0))
        return {
            "Task": self.tasks,
            "Resource": self.resources,
            "duration": duration,
            "demand": demand,
            "capacity": [self._capacity(start, duration, column) for column in zip(*demand, strict=True)],
            "precedes": precedes,
        }

    def _demands(self, rng: random.Random) -> list[int]:
        certain = rng.randrange(self.resources)
        return [
            rng.randint(1, self.largest) if resource == certain or rng.random() < self.usage else 0
            for resource in range(self.resources)
        ]

    def _capacity(self, start: list[int], duration: list[int], demand: tuple[int, ...]) -> int:
        tasks = list(zip(start, duration, demand, strict=True))
        peak = max(sum(own for begin, size, own in tasks if begin <= at < begin + size) for at in set(start))
        return max(demand) + round(self.strength * (peak - max(demand)))


class FlexibleJobShop(Generator):
    """Each operation can run on a few machines, with a duration for each, as in Brandimarte's instances."""

    generator: Literal["flexible_job_shop"] = "flexible_job_shop"
    jobs: int = Field(ge=1)
    machines: int = Field(ge=1)
    operations: int = Field(default=6, ge=1)
    """The most in a job. The fewest is two thirds of that."""
    choices: int = Field(default=3, ge=1)
    """The most machines that can do one operation."""
    longest: int = Field(default=20, ge=1)

    def draw(self, rng: random.Random) -> dict[str, Any]:
        machines = range(self.machines)
        duration: list[list[int]] = []
        eligible, precedes = [], []
        for _ in range(self.jobs):
            for step in range(rng.randint(self.operations - self.operations // 3, self.operations)):
                able = sorted(rng.sample(machines, rng.randint(1, min(self.choices, self.machines))))
                eligible += [[len(duration), machine] for machine in able]
                precedes += [[len(duration) - 1, len(duration)]] if step else []
                duration.append([rng.randint(1, self.longest) if one in able else 0 for one in machines])
        return {
            "Operation": len(duration),
            "Machine": self.machines,
            "eligible": eligible,
            "duration": duration,
            "precedes": precedes,
        }


class FlowShop(Generator):
    """Durations drawn uniformly, as in Taillard's instances."""

    generator: Literal["flow_shop"] = "flow_shop"
    jobs: int = Field(ge=1)
    machines: int = Field(ge=1)
    longest: int = Field(default=99, ge=1)

    def draw(self, rng: random.Random) -> dict[str, Any]:
        duration = [[rng.randint(1, self.longest) for _ in range(self.machines)] for _ in range(self.jobs)]
        return {"Job": self.jobs, "Machine": self.machines, "duration": duration}
