"""What every solver of the internal CSP takes and gives back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mtac_pipeline.search.incumbent import NO_FLOOR, NO_GOAL, Incumbent
from mtac_pipeline.support.arrays import Ints

WORK_PER_SECOND = 10**8
"""Counted steps as nominal seconds, so that both kinds of cost take the same limits."""
_READING_ALLOWANCE = 0.25


@dataclass(frozen=True)
class Limits:
    """What one search is held to. Only the first three are part of a stored key."""

    seconds: float = math.inf
    nodes: int | None = None
    work: int | None = None
    """Counted steps of the engine: a limit that does not depend on the machine."""
    overrun: float = field(default=math.inf, compare=False)
    """How long past `seconds` a call may go on, to wind up and check its answer."""
    start: Ints | None = field(default=None, compare=False)
    """By variable, a value to try first. It need not be a solution, or even in the domain."""
    fixed: Sequence[int] | Ints = field(default=(), compare=False)
    """Decisions that must keep their values in `start`. A proof is then about the solutions that keep them."""
    incumbent: Incumbent | None = field(default=None, compare=False)
    """Only a better solution is wanted. A search that is exhausted has proved that there is none."""
    checks: bool = field(default=True, compare=False)
    """If not, a solution is only given to the incumbent, for the caller to check."""

    @property
    def best(self) -> tuple[int, Ints | None]:
        """The incumbent's goal and values, or NO_GOAL and None."""
        return self.incumbent.best if self.incumbent else (NO_GOAL, None)

    @property
    def bound(self) -> int:
        """The greatest goal that is still wanted. It can fall at any moment, so a search reads it at each pause."""
        return self.best[0] - 1

    @property
    def floor(self) -> int:
        """The least goal that is not yet ruled out. A search can stop at a solution that meets it."""
        return self.incumbent.floor if self.incumbent else NO_FLOOR

    def prove(self, floor: int) -> None:
        """A complete search calls it when it has ruled out every lower goal, among all the solutions."""
        if self.incumbent and not len(self.fixed):
            self.incumbent.prove(floor)

    def is_known_below(self, goal: float) -> bool:
        """Whether the incumbent is a solution that a search had to consider, and is better than this goal."""
        best, values = self.best
        return values is not None and not len(self.fixed) and best < goal

    def share(self, goal: int, read_values: Callable[[], Sequence[int] | Ints]) -> None:
        """A search calls it with each better solution. The values are read only if another search is listening."""
        if self.incumbent and self.incumbent.listeners:
            self.incumbent.offer(goal, read_values())

    def after(self, seconds: float, check_seconds: float) -> "Limits":
        """What is left for the next solver. The last one's check comes out of `seconds`, so that the next has its overrun."""
        spent = seconds + check_seconds * math.isfinite(self.overrun)
        return replace(self, seconds=max(0.0, self.seconds - spent))


def after_reading(seconds: float | None, reading_seconds: float) -> float | None:
    """A command's limit, less the time that its instance took to read. The first moment of that counts as start-up."""
    late = max(0.0, reading_seconds - _READING_ALLOWANCE)
    return seconds and max(seconds - late, min(seconds, 1e-3))


def promised(seconds: float | None) -> Limits:
    """For a user's limit: the answer comes within 1.1 times it and one second, some of which is left for ending."""
    return Limits() if seconds is None else Limits(seconds, overrun=0.1 * seconds + 0.6)


@dataclass(frozen=True)
class Outcome:
    values: Sequence[int] | Ints | None
    """The first solution found, or with a goal the best, by variable."""
    exhausted: bool
    """Whether the whole search space was covered."""
    solutions: int
    search_seconds: float
    nodes: int | None = None
    work: int | None = None
    details: dict[str, float] = field(default_factory=dict)
    """Figures that only this kind of solver has."""
    improvements: tuple[tuple[float, int, int], ...] = ()
    """With a goal, for each solution: the seconds and the counted work until it, and the goal's value."""
    repairs: int | None = None
    attempt: Ints | None = None
    """From a repair search that found no solution: its assignment with the fewest conflicts."""
    conflicts: tuple[tuple[float, int], ...] = ()
    """From a repair search: how many there were, at some seconds into it."""
    credits: dict[str, float] = field(default_factory=dict)
    """By each kind of move or neighbourhood that it tried: what that gained for its effort. Only their ratios matter."""
    lesson: Any = None
    """From a search that was traced for a learner: what it recorded on the way to its solution."""
