"""The settings of large neighbourhood search."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.settings import SearchSettings
from mtac_pipeline.support.errors import InputError, brief

SubSolver = Literal["engine", "cp_sat"]
SUBSEARCH = replace(DEFAULT, relaxation=True)


@dataclass(frozen=True)
class Lns(SearchSettings):
    method, since = "lns", 3
    inner = SUBSEARCH, LocalSearch()

    solver: SubSolver = "engine"
    weights: tuple[tuple[str, float], ...] = ()
    """Each multiplies the share of time of the neighbourhood that it names. The others have 1.

    A weight of 0 leaves a neighbourhood out, unless none would be left.
    """

    @property
    def uses_cp_sat(self) -> bool:
        return self.solver == "cp_sat"

    @property
    def runs_here(self) -> bool:  # type: ignore[override]
        return not self.uses_cp_sat

    @property
    def is_complete(self) -> bool:
        return False

    def require_fit(self, spec: Spec, where: str) -> None:
        names = [name for name, _ in self.weights]
        for name, weight in self.weights:
            if not 0 <= weight < math.inf or names.count(name) > 1:
                raise InputError(f"{where}: the neighbourhood {brief(name)} needs one weight, of 0 or more")

    def flags_in_words(self) -> list[str]:
        solver = "OR-Tools CP-SAT" if self.uses_cp_sat else "backtracking"
        words = [
            f"Again and again, free a part of the best solution and solve for it by {solver} (large neighbourhood search)",
            "Give each kind of neighbourhood time by what it has lately gained",
        ]
        heaviest_first = sorted(self.weights, key=lambda pair: -pair[1])
        if kept := [f"{name} ({weight:.3g})" for name, weight in heaviest_first if weight]:
            words.append(f"Multiply the time for these neighbourhoods: {'; '.join(kept)}")
        if dropped := [name for name, weight in self.weights if not weight]:
            words.append(f"Leave out these neighbourhoods: {'; '.join(dropped)}")
        return [*words, "Give a proof only if a neighbourhood grows to the whole problem"]
