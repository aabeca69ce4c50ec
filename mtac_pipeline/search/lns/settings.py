"""The settings of large neighbourhood search."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.lcg.settings import Lcg
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.settings import SearchSettings
from mtac_pipeline.support.errors import InputError, brief

SolverName = Literal["engine", "cp_sat", "lcg"]
SUBSEARCH = replace(DEFAULT, relaxation=True)
LEARNING_SUBSEARCH = Lcg()
_SOLVER_WORDS = {"engine": "backtracking", "cp_sat": "OR-Tools CP-SAT", "lcg": "clause learning"}


@dataclass(frozen=True)
class Lns(SearchSettings):
    method, since = "lns", 3

    solver: SolverName = "engine"
    weights: tuple[tuple[str, float], ...] = ()
    """Each multiplies the share of time of the neighbourhood that it names. The others have 1.

    A weight of 0 leaves a neighbourhood out, unless none would be left.
    """

    @property
    def uses_cp_sat(self) -> bool:
        return self.solver == "cp_sat"

    @property
    def uses_lcg(self) -> bool:
        return self.solver == "lcg"

    @property
    def uses_engine(self) -> bool:
        return self.solver == "engine"

    @property
    def inner_searches(self) -> tuple[SearchSettings, ...]:
        return LEARNING_SUBSEARCH if self.uses_lcg else SUBSEARCH, LocalSearch()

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
        solver = _SOLVER_WORDS[self.solver]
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
