"""The flags and parameters that specialise the repair schema."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

Strategy = Literal["hill_climbing", "informed_backtracking", "best_first", "gds"]
MoveKind = Literal["single", "compound", "keeping"]

_COMPOUND = "with the swaps or flips that mend the cardinalities and all-differents that it breaks"


@dataclass(frozen=True)
class Repair:
    """`moves`, `uphill`, `tabu`, `noise` and `weighting` are for hill climbing alone."""

    strategy: Strategy = "hill_climbing"
    candidates: int = 1
    """How many of a violated constraint's decisions are compared."""
    moves: MoveKind = "single"
    uphill: bool = True
    """Whether the best move is made even if it adds conflicts."""
    tabu: int = 0
    """A decision that moved stays put for this many steps, or up to twice as many."""
    noise: float = 0.0
    weighting: bool = False
    restarts: int = 0
    """Steps, or for informed backtracking backtracks, before the first restart. 0 never restarts."""
    slack: int = 0
    """Informed backtracking leaves a path whose conflicts rise this far above its fewest. 0 never does."""

    def in_words(self) -> Iterator[str]:
        if self.strategy == "gds":
            yield "Simulate the GDS network: switch off a value in conflict, and switch on the one with the fewest"
        else:
            yield "Start greedily: give each decision the value with the fewest conflicts so far"
        if self.strategy == "hill_climbing":
            yield from self._climbing()
        elif self.strategy == "best_first":
            yield "Keep many assignments, and always repair the one with the fewest conflicts (best-first search)"
        elif self.strategy == "informed_backtracking":
            yield "Repair each decision at most once on a path, fewest conflicts first (informed backtracking)"
            if self.slack:
                yield f"Leave a path when its conflicts rise more than {self.slack} above its fewest, at first"
        if self.restarts and self.strategy == "informed_backtracking":
            yield f"Restart from the best assignment after {self.restarts} backtracks, half as many again each time"
        elif self.restarts:
            yield f"Start again after {self.restarts} steps, allowing half as many again each time"
        if self.strategy != "informed_backtracking":
            yield "Never report an instance unsatisfiable, because this search is incomplete"

    def _climbing(self) -> Iterator[str]:
        which = (
            "one of its decisions"
            if self.candidates == 1
            else f"the best of up to {self.candidates} of its decisions"
        )
        yield f"Pick a violated constraint, and give {which} the value with the fewest conflicts (min-conflicts)"
        if self.moves != "single":
            yield f"{'Always extend' if self.moves == 'keeping' else 'Also try'} a move {_COMPOUND}"
        if not self.uphill:
            yield "Make no move that adds conflicts"
        if self.tabu:
            yield f"Leave a decision alone for {self.tabu} to {2 * self.tabu} steps after it moves (tabu)"
        if self.noise:
            yield f"Move at random in {self.noise:.1%} of the steps (noise)"
        if self.weighting:
            yield "When no move helps, give the violated constraints more weight"
