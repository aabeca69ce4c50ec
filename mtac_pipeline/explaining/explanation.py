"""What `explain` found."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

Entry = dict[str, Any]


@dataclass(frozen=True)
class Explanation:
    """Its fields hold plain data, as in `mtac explain --json`. `str` gives it in words."""

    status: Literal["solved", "optimal", "unsatisfiable", "unknown"]
    structure: list[Entry] = field(repr=False)
    """For each constraint and the objective: what it was recognised as, its size and time, and its near misses."""
    conflict: list[Entry] | None = None
    """Cases of the constraints that cannot all hold."""
    implicit: list[Entry] | None = None
    """What else the conflict rests on: domains, or that the objective must have a value."""
    minimal: bool | None = None
    """Whether no case of the conflict is needless. False if the time ended before that was shown."""
    objective: int | float | None = None
    objectives: dict[str, int | float] | None = None
    """If the spec names its objectives: the value of each."""
    cost: list[Entry] | None = None
    """For each top-level term of the objective: its value, and the cases that weigh most."""
    solution: dict[str, Any] | None = field(default=None, repr=False)
    """The one that was found, if none was given."""
    violations: list[str] | None = None
    """Of the solution that was given."""
    notes: list[str] = field(default_factory=list)
    """What was not explained, and why."""
    _text: str = field(default="", repr=False, compare=False)

    def to_dict(self) -> Entry:
        """The object that `mtac explain --json` prints."""
        return {part.name: getattr(self, part.name) for part in fields(self) if part.name[0] != "_"}

    def __str__(self) -> str:
        return self._text
