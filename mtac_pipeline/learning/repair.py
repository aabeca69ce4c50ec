"""`learner=repair`: a beam search among the parameters and rules of repair."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.learning.beam_learner import BeamLearner
from mtac_pipeline.rules.parsing import is_static
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.repair.settings import (
    BEST_FIRST,
    INFORMED_BACKTRACKING,
    MIN_CONFLICTS,
    Repair,
)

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


class RepairLearner(BeamLearner):
    default = MIN_CONFLICTS

    name: Literal["repair"] = "repair"

    def usable(self, spec: Spec, rules: Sequence[Rule]) -> list[Rule]:
        return [rule for rule in rules if is_static(spec, rule)]

    def require_fit(self, spec: Spec, own_rules: Sequence[Rule]) -> None:
        Repair(rules=tuple(own_rules)).require_fit(spec, "pool")

    def roots(self, spec: Spec) -> list[Repair]:
        """The GDS network is left out: it is a reference, and hill climbing does the same with less work."""
        weighting = Repair(candidates=64, moves="keeping", tabu=1, weighting=True)
        return [Repair(), INFORMED_BACKTRACKING, BEST_FIRST, weighting, MIN_CONFLICTS]

    def changes(self, spec: Spec, rules: Sequence[Rule], parent: Repair) -> Iterator[Repair]:
        """With one parameter changed, or one rule more or fewer."""
        for name, values in _CHOICES[parent.strategy].items():
            yield from (replace(parent, **{name: value}) for value in values)
        for rule in rules:
            if rule in parent.rules:
                yield replace(parent, rules=tuple(other for other in parent.rules if other != rule))
            elif len(parent.rules) < self.most_rules:
                longer = sorted((*parent.rules, rule), key=lambda one: one.orders_values)
                yield replace(parent, rules=tuple(longer))
