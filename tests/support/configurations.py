"""Random configurations from a spec's generated rules."""

import itertools
from functools import cache

from mtac_pipeline import InputError
from mtac_pipeline.rules.analytic import derive_rules
from mtac_pipeline.rules.enumeration import candidates
from mtac_pipeline.rules.parsing import parse_rule
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.choosing.mixture import ADVISORS, Member, Mixture
from mtac_pipeline.search.repair.settings import Repair


@cache
def _generated(spec):
    enumerated = (candidate.rule(True) for candidate in itertools.islice(candidates(spec, 3), 60))
    return (*derive_rules(spec), *enumerated)


def _is_valid(spec, rule):
    try:
        parse_rule(spec, rule.text)
    except InputError:
        return False
    return True


def random_rules(spec, rng, most):
    """Parsing a rule takes longer than solving a small problem, so only those that are drawn are parsed."""
    count, rules = rng.randint(0, most), _generated(spec)
    valid = (rule for rule in rng.sample(rules, len(rules)) if _is_valid(spec, rule))
    return tuple(itertools.islice(valid, count))


def random_configuration(spec, rng):
    return Backtracking(
        random_rules(spec, rng, 3),
        rng.choice(["check", "forward", "mac", "mac"]),
        rng.choice(["k-way", "2-way"]),
        rng.choice([0, 2]),
        rng.choice(["geometric", "luby"]),
        last_conflict=rng.random() < 0.4,
        phase_saving=rng.random() < 0.4,
        relaxation=rng.random() < 0.4,
    )


def random_mixture(spec, rng):
    rules = random_rules(spec, rng, 2)
    names = rng.sample(list(ADVISORS), rng.choice([1, 4, 40])) + [
        rule.text for rule in rules if not rule.prunes
    ]
    members = tuple(Member(name, (rng.random(), rng.random()), rng.choice([0, 0, 1])) for name in names)
    mixture = Mixture(
        members, rng.choice(["ranking", "linear", "borda_w", "borda_wt"]), rng.choice([0, 1, 5]), (0.5,)
    )
    flags = rng.choice(["forward", "mac"]), rng.choice(["k-way", "2-way"]), rng.choice([0, 2])
    return Backtracking(rules, *flags, mixture=mixture)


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
