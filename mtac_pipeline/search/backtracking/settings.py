"""The rules and flags that specialise backtracking."""

from dataclasses import dataclass, field
from typing import Literal

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.rule import DOM_WDEG, MIN_DOMAIN, Rule
from mtac_pipeline.search.choosing.mixture import (
    Member,
    Mixture,
    describe_choosing,
    require_members,
)
from mtac_pipeline.search.settings import SearchSettings

Propagation = Literal["check", "forward", "mac"]
Branching = Literal["k-way", "2-way"]
RestartPolicy = Literal["geometric", "luby"]

_PROPAGATION_WORDS = {
    "check": "Check each assignment against the constraints, with no look-ahead",
    "forward": "Look ahead one step after each assignment (forward checking)",
    "mac": "Propagate to a fixpoint after each step (MAC)",
}
_RESTART_WORDS = {
    "geometric": "allowing half as many again each time",
    "luby": "and then after 1, 2, 1, 1, 2, 4, ... times as many (Luby's sequence)",
}
_BRANCHING_WORDS = {
    "k-way": "When a value fails, try the same decision's next value (k-way branching)",
    "2-way": "When a value fails, rule it out and choose a decision afresh (2-way branching)",
}


@dataclass(frozen=True)
class Backtracking(SearchSettings):
    """Among rules of one kind, each breaks the ties of those before it."""

    method = "backtracking"
    counts = True

    rules: tuple[Rule, ...] = ()
    propagation: Propagation = "check"
    branching: Branching = "k-way"
    restarts: int = field(default=0, metadata={"ge": 0, "lt": 2**31})
    """Failures before the first restart. 0 never restarts."""
    restart_policy: RestartPolicy = "geometric"
    mixture: Mixture | None = None
    """If given, it chooses by vote, and the rules for variables and values are among its members."""
    last_conflict: bool = field(default=False, metadata={"since": 2})
    phase_saving: bool = field(default=False, metadata={"since": 2})
    relaxation: bool = field(default=False, metadata={"since": 2})
    """A mixture has none of these three."""

    @property
    def relaxes(self) -> bool:
        return self.relaxation and self.propagation == "mac" and not self.mixture

    @property
    def is_complete(self) -> bool:
        return all(rule.implied for rule in self.rules if rule.prunes)

    @property
    def follows_bounds(self) -> bool:
        """Whether a store or a cover may take over the choices: under MAC, if no rule says more than the default does."""
        return self.propagation == "mac" and not self.mixture and all(rule == DOM_WDEG for rule in self.rules)

    def require_fit(self, spec: Spec, where: str) -> None:
        if self.mixture:
            require_members(self.mixture, self.rules, where)

    def in_words(self) -> list[str]:
        return [*describe_choosing(self.rules, self.mixture), *self.flags_in_words()]

    def flags_in_words(self) -> list[str]:
        words = [_PROPAGATION_WORDS[self.propagation], _BRANCHING_WORDS[self.branching]]
        if self.restarts:
            words.append(f"Restart after {self.restarts} failures, {_RESTART_WORDS[self.restart_policy]}")
        if self.last_conflict:
            words.append(
                "After a failure, keep choosing the same decision until a value works (last conflict)"
            )
        if self.phase_saving:
            words.append("First try the value that a decision had last (phase saving)")
        if self.relaxes:
            words.append("If the instance has a covering problem, bound its cost by Lagrangian relaxation")
        if not self.is_complete:
            words.append(
                "Never report an instance unsatisfiable, because a pruning rule may remove solutions"
            )
        return words


UNTUNED = Backtracking()
FORWARD_CHECKING = Backtracking((MIN_DOMAIN,), "forward")
DEFAULT = Backtracking((DOM_WDEG,), "mac", "2-way", restarts=100)
ONE_ADVISOR = Backtracking(mixture=Mixture((Member("min_domain", (1.0,)),)))
"""It stands for all mixtures, which share an engine."""
