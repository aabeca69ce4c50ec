"""The mixture learner's settings."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mtac_pipeline.search.backtracking.settings import Branching
from mtac_pipeline.search.choosing.mixture import Preference
from mtac_pipeline.support.validation import Settings

Share = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=1, lt=2**31)]


class MixtureSettings(Settings):
    name: Literal["mixture"] = "mixture"
    algorithm: Literal["dwl", "rswl", "rswl_kappa", "rswl_d"] = "rswl"
    kappa_band: float = Field(default=0.2, gt=0)
    top_share: Share = 0.3
    preference: Preference = "linear"
    p: Count | Literal["all"] = 5
    subsets: Literal["all"] | Share | tuple[Share, Share] = 0.3
    full_restart: tuple[Count, Count] | Literal[False] | None = (5, 7)
    nodes: Count = 50_000
    problems: int = Field(default=30, ge=0)
    most_problems: int = Field(default=80, ge=0)
    stable: float | None = Field(default=None, gt=0)
    start_from: str | None = None
    stages: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = ()
    promote: float | None = Field(default=None, gt=1)
    priorities: Count = 1
    propagation: Literal["forward", "mac"] = "mac"
    branching: Branching = "k-way"
    runs: Count = 4
    prune: bool = True
    validation: float = Field(default=0.3, ge=0, lt=1)
    cost: Literal["time", "work"] = "time"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.full_restart and self.full_restart[0] > self.full_restart[1]:
            raise ValueError(
                "full_restart is [k, l]: k failures among the last l problems, so k cannot exceed l"
            )
        if isinstance(self.subsets, tuple) and self.subsets[0] > self.subsets[1]:
            raise ValueError("subsets as a range is [least, most]")
        if list(self.stages) != sorted(set(self.stages)):
            raise ValueError("stages must rise")
        if self.problems > self.most_problems:
            raise ValueError("problems cannot exceed most_problems")
        return self
