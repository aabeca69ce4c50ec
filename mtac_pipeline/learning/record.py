"""What a learner hands back."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from statistics import fmean
from typing import Any

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.levels import first_in_units
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.search.portfolio.settings import Configuration
from mtac_pipeline.synthesis.solver import Solver
from mtac_pipeline.synthesis.solver_file import parse_solver, solver_content
from mtac_pipeline.trials.trial import Trial


@dataclass(frozen=True)
class Milestone:
    """The best configuration changed. Its figures are on the training instances, under the limit of the time."""

    seconds: float
    trials: int
    limit: float
    solved: int
    instances: int
    mean_cost: float
    mean_objective: float | None = None


def mean_objective(trials: Iterable[tuple[Instance, Trial | None]]) -> float | None:
    """In the user's units, over the trials that reached one. Of several objectives, the first."""
    reached = [first_in_units(instance, trial.goal) for instance, trial in trials if trial and trial.goals]
    return fmean(reached) if reached else None


@dataclass
class Learned:
    configuration: Configuration
    curve: list[Milestone] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What the user should know about how learning went."""
    mixture: dict[str, Any] | None = None
    """How the weights were learned."""
    portfolio: dict[str, Any] | None = None
    """How the members compared, and why the schedules were chosen."""
    pool_size: int = 0
    pool: dict[str, int] = field(default_factory=dict)
    """How many candidates came from each source."""
    trials: int = 0
    seconds: float = 0.0
    solver_seconds: float = 0.0
    compile_seconds: float = 0.0


def learned_content(learned: Learned, spec: Spec) -> dict[str, Any]:
    """As JSON data."""
    return asdict(learned) | {"configuration": solver_content(Solver(spec, learned.configuration))}


def read_learned(content: dict[str, Any]) -> Learned:
    configuration = parse_solver(content["configuration"], "steps.jsonl").configuration
    curve = [Milestone(**at) for at in content["curve"]]
    return replace(Learned(**content), configuration=configuration, curve=curve)
