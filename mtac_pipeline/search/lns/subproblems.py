"""A subproblem, and what its solver supplies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.jit.compiling import Engine
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.search.lns.model import LnsModel
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.arrays import EMPTY, Ints

_WORK_PER_LAYOUT = 60_000
"""What Python takes, as counted work, besides two steps for each number."""
_SEARCH_WORK = 600_000


@dataclass(frozen=True)
class Subproblem:
    """The solutions of `model` with a goal of at most `bound`, in which the `fixed` decisions are as in `start`."""

    model: Any
    """As its solver lays one out."""
    bound: int
    start: Ints | None = None
    fixed: Ints = field(default_factory=lambda: EMPTY)
    order: Linears = field(default_factory=Linears.empty)
    """Precedences that they must keep too."""
    barred: Ints = field(default_factory=lambda: EMPTY)
    """Literals, each of a narrow decision taking a value, that must not hold."""

    @property
    def is_whole(self) -> bool:
        return not (len(self.fixed) or len(self.order) or len(self.barred))


@dataclass(frozen=True)
class Reply:
    values: Ints | None
    """The decisions of the best solution found."""
    goal: int
    is_solved: bool
    """Whether the subproblem has no better one."""
    work: int
    nodes: int = 0


class SubSolver(ABC):
    def __init__(self, engine: Engine, model: LnsModel, scores: Scores | None) -> None:
        self.engine, self.model, self.scores = engine, model, scores
        self.size = numbers_in(model.csp)

    @staticmethod
    @abstractmethod
    def lay_out(csp: Csp) -> Any:
        """A model, whose `csp` has only the kinds that backtracking takes whole, and cardinalities."""

    @property
    def usual_work(self) -> int:
        """The limit on a subproblem, while the search is gaining."""
        return _SEARCH_WORK + 4 * self.size

    @property
    @abstractmethod
    def follows_times(self) -> bool:
        """Whether the present times are a better guide for it than the earliest ones."""

    @abstractmethod
    def solve(self, subproblem: Subproblem, limits: Limits, seed: int) -> Reply: ...

    @abstractmethod
    def propagate(self, subproblem: Subproblem, limits: Limits) -> tuple[Reply, Box | None]:
        """There is no box if that settles the subproblem, or if a limit comes first."""

    @abstractmethod
    def evaluate(self, values: Ints, limits: Limits) -> tuple[Reply, Box | None]:
        """Whether the decisions' values are a solution, and if so the value of every variable in it."""

    def with_constraints(self, model: Any, *blocks: Kind) -> tuple[Any, int]:
        """And the work of laying it out."""
        if not any(map(len, blocks)):
            return model, 0
        return self.lay_out(model.csp.adding(*blocks)), _WORK_PER_LAYOUT + 2 * self.size


def numbers_in(csp: Csp) -> int:
    return len(csp.low) + sum(max(map(len, block.arrays().values())) for block in csp.blocks.values())
