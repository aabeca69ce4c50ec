"""A configuration in plain words."""

from collections.abc import Mapping

from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.heuristics.mixture import Member, Mixture


def steps(configuration: Configuration) -> list[str]:
    words, mixture = (
        {rule.text: rule.words or rule.text for rule in configuration.rules},
        configuration.mixture,
    )
    if configuration.repair:
        ties = [f"Among equals, {text[0].lower()}{text[1:]}" for text in words.values()]
        return [*configuration.flags_in_words(), *ties]
    if not mixture:
        return [*words.values(), *configuration.flags_in_words()]
    votes = [f"{describe_member(member, words)} ({describe_weight(member)})" for member in mixture.in_order]
    pruning = [words[rule.text] for rule in configuration.rules if rule.prunes]
    return [describe_voting(mixture), *votes, *pruning, *configuration.flags_in_words()]


def describe_member(member: Member, words: Mapping[str, str]) -> str:
    return f"Prefer {member.advisor.words}" if member.advisor else words[member.name]


def describe_weight(member: Member) -> str:
    weights = " / ".join(f"{weight:.3g}" for weight in member.weights)
    return f"weight {weights}" + (f", tier {member.tier + 1}" if member.tier else "")


def describe_voting(mixture: Mixture) -> str:
    reach = f"its {mixture.p} best scores" if mixture.p else "all the choices"
    method = {
        "ranking": "by rank",
        "linear": "in proportion to score",
        "borda_w": "by wins (Borda-w)",
        "borda_wt": "by wins and ties (Borda-wt)",
    }
    starts = " and ".join(f"{share:.0%}" for share in mixture.stages)
    stages = f"; weights change once {starts} of the decisions are assigned" if starts else ""
    return f"Choose by a weighted vote, in which each advisor supports {reach} {method[mixture.preference]}{stages}"
