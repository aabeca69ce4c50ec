"""The answer to one instance."""

from dataclasses import dataclass, field
from typing import Any, Literal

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
    _details: dict[str, float] = field(default_factory=dict, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `mtac solve --json` prints."""
        stats = {
            "seconds": self.seconds,
            "search_seconds": self.search_seconds,
            "nodes": self.nodes,
            "repairs": None,
        }
        return {
            "status": self.status,
            "solution": self.solution,
            "objective": self.objective,
            "count": self.count,
            "stats": stats,
        }
