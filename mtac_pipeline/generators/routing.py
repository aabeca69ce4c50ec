"""Random vehicle-routing instances."""

import math
import random
from typing import Any, Literal

from pydantic import Field

from mtac_pipeline.generators.basic import Generator

_SIDE, _TOWN = 100, 8
"""Of the square that holds the places; and the spread of a cluster."""


class Routing(Generator):
    """Customers on a square around a depot. They are shared out among hidden routes, so every instance has a solution."""

    generator: Literal["routing"] = "routing"
    customers: int = Field(ge=1)
    vehicles: int = Field(ge=1)
    clusters: int = Field(default=0, ge=0)
    """With none, the customers are spread evenly."""
    largest: int = Field(default=30, ge=1)
    """Demand."""
    spare: float = Field(default=0.05, ge=0)
    """Capacity beyond what the fullest hidden route carries, as a share of that."""
    window: int | None = Field(default=None, ge=0)
    """The length of each customer's time window, which holds its hidden visit. Without it there are no times."""
    service: int = Field(default=10, ge=0)

    def draw(self, rng: random.Random) -> dict[str, Any]:
        points = self._points(rng)
        distance = [[int(math.dist(one, other) + 0.5) for other in points] for one in points]
        demand = [0, *(rng.randint(1, self.largest) for _ in range(self.customers))]
        routes = self._hidden_routes(points, demand)
        fullest = max(sum(demand[place] for place in route) for route in routes)
        data = {"Place": len(points), "distance": distance, "demand": demand, "vehicles": self.vehicles}
        data["capacity"] = int(fullest * (1 + self.spare))
        return data if self.window is None else data | self._times(routes, distance, self.window, rng)

    def _points(self, rng: random.Random) -> list[tuple[float, float]]:
        towns = [
            (rng.uniform(0, _SIDE), rng.uniform(0, _SIDE)) for _ in range(self.clusters or self.customers)
        ]
        if self.clusters:
            chosen = rng.choices(towns, k=self.customers)
            towns = [(rng.gauss(x, _TOWN), rng.gauss(y, _TOWN)) for x, y in chosen]
        return [(rng.uniform(_SIDE / 4, 3 * _SIDE / 4), rng.uniform(_SIDE / 4, 3 * _SIDE / 4)), *towns]

    def _hidden_routes(self, points: list[tuple[float, float]], demand: list[int]) -> list[list[int]]:
        """Sectors around the depot, with about the same demand in each."""
        (x, y), total, passed = points[0], sum(demand), 0
        routes: list[list[int]] = [[] for _ in range(self.vehicles)]
        for place in sorted(
            range(1, len(points)), key=lambda at: math.atan2(points[at][1] - y, points[at][0] - x)
        ):
            routes[(2 * passed + demand[place]) * self.vehicles // (2 * total)].append(place)
            passed += demand[place]
        return routes

    def _times(
        self, routes: list[list[int]], distance: list[list[int]], window: int, rng: random.Random
    ) -> dict[str, Any]:
        """Each hidden route goes on to its nearest customer."""
        opens, latest = [0] * len(distance), 0
        for left in map(list, routes):
            here, time = 0, 0
            while left:
                left.remove(place := min(left, key=distance[here].__getitem__))
                time += distance[here][place]
                opens[place] = max(0, time - rng.randint(0, window))
                here, time = place, time + self.service
            latest = max(latest, time + distance[here][0])
        closes = [latest + window, *(time + window for time in opens[1:])]
        return {"opens": opens, "closes": closes, "service": [0] + [self.service] * self.customers}
