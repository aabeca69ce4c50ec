"""The answer to one instance."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from mtac_pipeline.formats.python.results import as_frames

Status = Literal["solved", "optimal", "unsatisfiable", "unknown"]


@dataclass(frozen=True)
class Result:
    """What `solve` found. A solution has passed the checker."""

    status: Status
    solution: dict[str, Any] | None = None
    objective: int | None = None
    count: int | None = None
    """The number of solutions, if counting was asked for and finished."""
    seconds: float = 0.0
    """From the loaded instance to the answer: grounding and model building included, compilation not."""
    search_seconds: float = 0.0
    nodes: int | None = None
    repairs: int | None = None
    """How many times a repair search changed a decision, after its start."""
    preferred_weight: int | None = None
    """The total weight of the `prefer` cases that the solution satisfies."""
    moved: int | None = None
    """How many decisions differ from the solution that the search started from."""
    best_attempt: dict[str, Any] | None = None
    """No solution: the nearest that a repair search came to one. `violations` says what is wrong with it."""
    violations: tuple[str, ...] = ()
    member: str | None = None
    """If the solver is a schedule: the name of the member that answered."""
    improvements: tuple[tuple[float, int], ...] = field(default=(), repr=False, compare=False)
    """With an objective, for each better solution: when it was found, on the clock of `seconds`, and its objective."""
    bound: int | None = field(default=None, compare=False)
    """The best objective that is not ruled out, if one was proved. It equals `objective` when that is optimal."""
    _check_seconds: float = field(default=0.0, repr=False, compare=False)
    _details: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    _conflicts: tuple[tuple[float, int], ...] = field(default=(), repr=False, compare=False)
    _indices: dict[str, list[tuple[str, bool]]] = field(default_factory=dict, repr=False, compare=False)

    def to_frames(self) -> dict[str, Any]:
        """A pandas DataFrame for each decision, whose index and columns are named after its sets."""
        if self.solution is None:
            raise ValueError(f"there is no solution to convert; the status is {self.status!r}")
        return as_frames(self.solution, self._indices)

    def to_dict(self) -> dict[str, Any]:
        """The object that `mtac solve --json` prints."""
        stats = {
            "seconds": self.seconds,
            "search_seconds": self.search_seconds,
            "nodes": self.nodes,
            "repairs": self.repairs,
        }
        attempt = self.best_attempt and {"assignment": self.best_attempt, "violations": list(self.violations)}
        optional = {
            "preferred_weight": self.preferred_weight,
            "moved": self.moved,
            "best_attempt": attempt,
            "member": self.member,
        }
        return {
            "status": self.status,
            "solution": self.solution,
            "objective": self.objective,
            "bound": self.bound,
            "improvements": [list(gain) for gain in self.improvements],
            "count": self.count,
            "stats": stats,
        } | {key: value for key, value in optional.items() if value is not None}


def following(before: Result, after: Result, sign: int) -> Result:
    """The answer of `after`, with the time and effort of both. `sign` is 1 to minimise and -1 to maximise."""
    gains = list(before.improvements)
    for seconds, value in after.improvements:
        if not gains or sign * value < sign * gains[-1][1]:
            gains.append((before.seconds + seconds, value))
    counted = [nodes for nodes in (before.nodes, after.nodes) if nodes is not None]
    return replace(
        after,
        seconds=before.seconds + after.seconds,
        search_seconds=before.search_seconds + after.search_seconds,
        nodes=sum(counted) if counted else None,
        improvements=tuple(gains),
        _check_seconds=before._check_seconds + after._check_seconds,
    )
