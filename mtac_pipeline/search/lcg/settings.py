"""The settings of clause learning."""

from dataclasses import dataclass, field
from typing import Literal

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.choosing.mixture import PAIRS, Member, Mixture, describe_choosing, require_members
from mtac_pipeline.search.settings import SearchSettings
from mtac_pipeline.support.errors import InputError, brief

Branching = Literal["activity", "alternate", "rules"]
Restarts = Literal["luby", "adaptive"]

_BRANCHING_WORDS: dict[Branching, str] = {
    "activity": "Branch on the bounds that were in the most recent conflicts",
    "alternate": "At each restart, change between the decisions in their order and the bounds that were in recent conflicts",
    "rules": "Branch on the decisions in their order",
}


def can_vote(member: Member) -> bool:
    return not (member.advisor and (member.advisor.orders_values or member.advisor.metric & PAIRS))


@dataclass(frozen=True)
class Lcg(SearchSettings):
    method, since, counts, shares_model = "lcg", 3, True, True

    branching: Branching = "activity"
    restarts: Restarts = "luby"
    restart_base: int = field(default=50, metadata={"ge": 1, "le": 10**9})
    """Conflicts: the unit of Luby's sequence, or the fewest between two adaptive restarts."""
    decay: float = field(default=0.95, metadata={"ge": 0.5, "lt": 1})
    """What is left of each activity after a conflict."""
    follows_best: bool = True
    """Whether a branch agrees with the best solution, and not with the values that were last tried."""
    probes: bool = False
    """Whether every fourth run looks for a solution near the proved bound, so as to raise it."""
    finds_edges: bool = True
    rules: tuple[Rule, ...] = ()
    """They order the decisions and their values."""
    mixture: Mixture | None = None
    """If given, it chooses by vote, and the rules are among its members."""

    @property
    def elects(self) -> bool:
        return bool(self.rules or self.mixture)

    def require_fit(self, spec: Spec, where: str) -> None:
        for rule in self.rules:
            if rule.prunes:
                raise InputError(
                    f"{where}: rule {brief(rule.text, 60)}: clause learning takes no 'prune' rule, since it needs a "
                    "reason for each value that is removed; state the rule as a constraint"
                )
        if self.mixture:
            require_members(self.mixture, self.rules, where)
            if refused := [repr(one.name) for one in self.mixture.members if not can_vote(one)]:
                raise InputError(
                    f"{where}: clause learning cannot consult {', '.join(refused)}. It keeps no pairs of values and does "
                    "not look ahead, so it takes neither 'value_pairs', 'ff2' nor a built-in advisor on values. "
                    "The other advisors on variables can vote, and so can 'choose' and 'try' rules"
                )

    def in_words(self) -> list[str]:
        return [*describe_choosing(self.rules, self.mixture), *self.flags_in_words()]

    def flags_in_words(self) -> list[str]:
        restart = (
            f"Restart after {self.restart_base} conflicts times Luby's sequence"
            if self.restarts == "luby"
            else "Restart when recent clauses are worse than usual"
        )
        return [
            "Learn a clause from each conflict, and jump back to where it applies (lazy clause generation)",
            _BRANCHING_WORDS[self.branching],
            restart,
            *["Follow the best solution so far"] * self.follows_best,
            *["Now and then look near the proved bound, to raise it"] * self.probes,
            *["On machines, use only the orders of pairs"] * (not self.finds_edges),
        ]
