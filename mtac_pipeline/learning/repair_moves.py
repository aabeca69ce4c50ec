"""The children of a repair configuration in the beam search."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mtac_pipeline.heuristics.configuration import (
    BEST_FIRST,
    INFORMED_BACKTRACKING,
    MIN_CONFLICTS,
    Configuration,
    Rule,
)
from mtac_pipeline.heuristics.repair import Repair

_CHOICES: dict[str, dict[str, Sequence[Any]]] = {
    "hill_climbing": {
        "moves": ("single", "compound", "keeping"),
        "candidates": (1, 2, 4, 8, 64),
        "uphill": (True, False),
        "tabu": (0, 1, 3, 10),
        "noise": (0.0, 0.002, 0.01, 0.05, 0.2),
        "weighting": (True, False),
        "restarts": (0, 100, 10_000),
    },
    "informed_backtracking": {"slack": (0, 1, 4, 16), "restarts": (0, 10, 100, 1000)},
    "best_first": {"candidates": (1, 4, 16), "restarts": (0, 100)},
}


class RepairMoves:
    """The GDS network is left out: it is a reference, and hill climbing does the same with less work."""

    default = MIN_CONFLICTS
    roots = (
        Configuration(repair=Repair()),
        INFORMED_BACKTRACKING,
        BEST_FIRST,
        Configuration(repair=Repair(candidates=64, moves="keeping", tabu=1, weighting=True)),
        MIN_CONFLICTS,
    )

    def __init__(self, pool: Sequence[Rule], most_rules: int) -> None:
        self._pool = pool
        self._most_rules = most_rules

    def children(self, parent: Configuration) -> list[Configuration]:
        """With one parameter changed, or one rule more or fewer."""
        return [child for child in dict.fromkeys(self._changes(parent)) if child != parent]

    def _changes(self, parent: Configuration) -> Iterator[Configuration]:
        assert parent.repair
        for name, values in _CHOICES[parent.repair.strategy].items():
            yield from (replace(parent, repair=replace(parent.repair, **{name: value})) for value in values)
        for rule in self._pool:
            if rule in parent.rules:
                yield replace(parent, rules=tuple(other for other in parent.rules if other != rule))
            elif len(parent.rules) < self._most_rules:
                yield replace(
                    parent, rules=tuple(sorted((*parent.rules, rule), key=lambda one: one.orders_values))
                )
