"""The flags and parameters that specialise the repair schema."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.parsing import require_static
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.settings import SearchSettings

Strategy = Literal["hill_climbing", "informed_backtracking", "best_first", "gds"]
MoveKind = Literal["single", "compound", "keeping"]

_COMPOUND = "with the swaps or flips that mend the cardinalities and all-differents that it breaks"


@dataclass(frozen=True)
class Repair(SearchSettings):
    """`moves`, `uphill`, `tabu`, `noise` and `weighting` are for hill climbing alone."""

    method = "repair"
    repairs = True

    strategy: Strategy = "hill_climbing"
    candidates: int = field(default=1, metadata={"ge": 1, "le": 64})
    """How many of a violated constraint's decisions are compared."""
    moves: MoveKind = "single"
    uphill: bool = True
    """Whether the best move is made even if it adds conflicts."""
    tabu: int = field(default=0, metadata={"ge": 0, "lt": 2**30})
    """A decision that moved stays put for this many steps, or up to twice as many."""
    noise: float = field(default=0.0, metadata={"ge": 0, "le": 1})
    weighting: bool = False
    restarts: int = field(default=0, metadata={"ge": 0, "lt": 2**31})
    """Steps, or for informed backtracking backtracks, before the first restart. 0 never restarts."""
    slack: int = field(default=0, metadata={"ge": 0, "lt": 2**31})
    """Informed backtracking leaves a path whose conflicts rise this far above its fewest. 0 never does."""
    rules: tuple[Rule, ...] = ()
    """They are all static, and break its ties."""

    @property
    def is_complete(self) -> bool:
        return self.strategy == "informed_backtracking"

    def require_fit(self, spec: Spec, where: str) -> None:
        require_static(spec, self.rules, where, "a repair search")

    def in_words(self) -> list[str]:
        ties = (rule.words or rule.text for rule in self.rules)
        return [*self._steps(), *(f"Among equals, {text[0].lower()}{text[1:]}" for text in ties)]

    def flags_in_words(self) -> list[str]:
        return list(self._steps())

    def _steps(self) -> Iterator[str]:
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


MIN_CONFLICTS = Repair(candidates=16, moves="compound", tabu=1, noise=0.002, weighting=True)
INFORMED_BACKTRACKING = Repair("informed_backtracking", restarts=10, slack=4)
BEST_FIRST = Repair("best_first", candidates=4)
