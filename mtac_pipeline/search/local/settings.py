"""The settings of structured local search."""

from dataclasses import dataclass, field
from typing import Literal, get_args

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.parsing import require_static
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.settings import SearchSettings
from mtac_pipeline.support.errors import InputError

Acceptance = Literal["annealing", "late_acceptance", "tabu"]
Move = Literal[
    "change",
    "swap",
    "shift",
    "reverse",
    "swap_runs",
    "fill_run",
    "swap_twice",
    "swap_and_change",
    "slide",
    "transfer",
    "relocate",
    "exchange",
    "uncross",
    "swap_tails",
    "reorder",
    "reassign",
]
MOVES: tuple[Move, ...] = get_args(Move)
_HEAVIEST = 10**6

_MOVE_WORDS: dict[Move, str] = {
    "change": "give one decision another value",
    "swap": "swap two values",
    "shift": "shift a block of values along a line",
    "reverse": "reverse a stretch of a line",
    "swap_runs": "swap a run between two rows",
    "fill_run": "give a short run one value",
    "swap_twice": "make the same swap in two rows",
    "swap_and_change": "move a value and put a new one in its place",
    "slide": "raise or lower a quantity as far as the rules allow",
    "transfer": "move an amount from one quantity to another",
    "relocate": "move a few stops elsewhere",
    "exchange": "exchange a few stops",
    "uncross": "uncross two legs (2-opt)",
    "swap_tails": "swap the ends of two routes (2-opt*)",
    "reorder": "move a task in the list",
    "reassign": "move a task to another machine",
}
_ACCEPTANCE_WORDS: dict[Acceptance, str] = {
    "annealing": "Accept a worse neighbour with a chance that falls as each run goes on (simulated annealing)",
    "late_acceptance": "Accept a neighbour that is no worse than the search was some steps ago (late acceptance)",
    "tabu": "Take the best of a sample of neighbours, and leave what moved alone for a while (tabu search)",
}


@dataclass(frozen=True)
class LocalSearch(SearchSettings):
    method, since, shares_model = "local_search", 3, True

    acceptance: Acceptance = "annealing"
    hottest: float = field(default=0.15, metadata={"gt": 0, "le": 100})
    """The temperature at the start of a run, as a share of what a typical move changes in the objective."""
    coldest: float = field(default=0.01, metadata={"gt": 0, "le": 100})
    """The same at the end of a run."""
    strictness: float = field(default=0.03, metadata={"ge": 0, "le": 1})
    """While any rule is broken, what all rules gain, as a share of what a broken one does."""
    weights: tuple[tuple[Move, float], ...] = ()
    """Factors for the time that kinds of move get. One that is not listed has 1, and 0 leaves it out if others apply."""
    rules: tuple[Rule, ...] = ()
    """They order the greedy start."""

    @property
    def is_complete(self) -> bool:
        return False

    def require_fit(self, spec: Spec, where: str) -> None:
        require_static(spec, self.rules, where, "local search")
        if self.coldest > self.hottest:
            raise InputError(
                f"{where}: 'coldest' is {self.coldest:g}, which is above 'hottest', {self.hottest:g}"
            )
        for move, weight in self.weights:
            if [own for own, _ in self.weights].count(move) > 1:
                raise InputError(f"{where}: the move {move!r} has more than one weight")
            if not 0 <= weight <= _HEAVIEST:
                raise InputError(
                    f"{where}: the weight of the move {move!r} must be from 0 to {_HEAVIEST:,}, not {weight}"
                )

    def in_words(self) -> list[str]:
        start = (f"At the start: {rule.words or rule.text}" for rule in self.rules)
        return [*start, *self.flags_in_words()]

    def flags_in_words(self) -> list[str]:
        words = [
            "Move only the structural decisions, keep permutations, routes and counts, and compute the rest (local search)",
            _ACCEPTANCE_WORDS[self.acceptance],
        ]
        if self.acceptance == "annealing":
            words.append(
                f"Cool from {self.hottest:.3g} to {self.coldest:.3g} times the size of a typical move"
            )
        for move, weight in sorted(self.weights, key=lambda pair: -pair[1]):
            words.append(
                f"Give {weight:g} times the usual time to moves that {_MOVE_WORDS[move]}"
                if weight
                else f"Make no moves that {_MOVE_WORDS[move]}"
            )
        return [*words, "Never give a proof, because this search is incomplete"]
