"""Random configurations from a spec's generated rules."""

import itertools
from functools import cache

from mtac_pipeline import InputError
from mtac_pipeline.heuristics.analytic import derive_rules
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.heuristics.enumeration import candidates
from mtac_pipeline.heuristics.mixture import ADVISORS, Member, Mixture
from mtac_pipeline.heuristics.repair import Repair
from mtac_pipeline.heuristics.rules import parse_rule


@cache
def pool(spec):
    rules = []
    enumerated = (candidate.rule(True) for candidate in itertools.islice(candidates(spec, 3), 60))
    for rule in (*derive_rules(spec), *enumerated):
        try:
            parse_rule(spec, rule.text)
        except InputError:
            continue
        rules.append(rule)
    return rules


def random_configuration(spec, rng):
    return Configuration(
        tuple(rng.sample(pool(spec), rng.randint(0, 3))),
        rng.choice(["check", "forward", "mac", "mac"]),
        rng.choice(["k-way", "2-way"]),
        rng.choice([0, 2]),
        rng.choice(["geometric", "luby"]),
    )


def random_mixture(spec, rng):
    rules = rng.sample(pool(spec), rng.randint(0, 2))
    names = rng.sample(list(ADVISORS), rng.choice([1, 4, 40])) + [
        rule.text for rule in rules if not rule.prunes
    ]
    members = tuple(Member(name, (rng.random(), rng.random()), rng.choice([0, 0, 1])) for name in names)
    mixture = Mixture(
        members, rng.choice(["ranking", "linear", "borda_w", "borda_wt"]), rng.choice([0, 1, 5]), (0.5,)
    )
    flags = rng.choice(["forward", "mac"]), rng.choice(["k-way", "2-way"]), rng.choice([0, 2])
    return Configuration(tuple(rules), *flags, mixture=mixture)


def random_repair(rng):
    return Repair(
        rng.choice(["hill_climbing"] * 4 + ["best_first", "gds"]),
        candidates=rng.choice([1, 3, 64]),
        moves=rng.choice(["single", "compound", "keeping"]),
        uphill=rng.random() < 0.5,
        tabu=rng.choice([0, 2]),
        noise=rng.choice([0, 0.3]),
        weighting=rng.random() < 0.5,
        restarts=rng.choice([0, 5]),
    )
