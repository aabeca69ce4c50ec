"""Random configurations from a spec's generated rules."""

import itertools
from functools import cache

from mtac_pipeline import InputError
from mtac_pipeline.heuristics.analytic import derive_rules
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.heuristics.enumeration import candidates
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
