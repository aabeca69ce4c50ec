"""The settings of the pool: where a learner's candidate rules and advisors come from."""

from typing import Annotated, Literal

from pydantic import Field

from mtac_pipeline.search.choosing.mixture import ADVISORS
from mtac_pipeline.support.validation import Settings, known_names

_KINDS = ("variables", "values")


class InductionSettings(Settings):
    size: int = Field(default=4, ge=1)
    seconds: float = Field(default=5, gt=0)
    most_rules: int = Field(default=12, ge=1)


class PoolSettings(Settings):
    generators: tuple[Literal["analytic", "inductive"], ...] = ("analytic", "inductive")
    induction: InductionSettings = InductionSettings()
    advisors: Annotated[tuple[str, ...], known_names("advisor", [*_KINDS, *ADVISORS])] = _KINDS
    """For a mixture: advisors by name, or all of a kind."""
    rules: tuple[str, ...] = ()
    file: str | None = None
    """More rules, one on each line."""

    @property
    def advisor_names(self) -> list[str]:
        wanted = self.advisors
        return [
            name for name, one in ADVISORS.items() if name in wanted or _KINDS[one.orders_values] in wanted
        ]
