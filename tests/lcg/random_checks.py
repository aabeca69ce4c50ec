"""Clause learning against brute force, on every kind of random problem, with its reasons audited.

`python -m tests.lcg.random_checks 1000` tries so many of each. A second number is the first seed.
"""

import json
import logging
import random
import sys
from dataclasses import replace
from typing import get_args

from mtac_pipeline import InputError, check
from mtac_pipeline.jit.variants import compiled
from mtac_pipeline.rules.rule import DOM_WDEG
from mtac_pipeline.search.choosing.mixture import ADVISORS, Member, Mixture, Preference
from mtac_pipeline.search.lcg.audit import audit
from mtac_pipeline.search.lcg.model import LcgModel
from mtac_pipeline.search.lcg.schema import GENERAL, LcgSchema, ground_for_lcg
from mtac_pipeline.search.lcg.settings import Branching, Lcg, Restarts, can_vote
from mtac_pipeline.search.outcome import Limits
from tests.problems.random_files import FORMS, instance_of, random_file, solutions_by_brute_force
from tests.support.configurations import random_rules
from tests.support.problems import brute_force, solve_with
from tests.support.random_forms import random_case
from tests.support.random_resources import random_resource
from tests.support.random_specs import random_problem
from tests.support.random_tasks import random_tasks

SOURCES = {
    "specs": random_problem,
    "goals": lambda seed: random_problem(seed, optimising=True),
    "forms": lambda seed: random_case(seed).instance(),
    "resources": random_resource,
    "tasks": random_tasks,
    "files": lambda seed: instance_of(random_file(list(FORMS)[seed % len(FORMS)], seed)),
}


def engine(_state):
    return compiled(GENERAL)


def random_settings(rng):
    return Lcg(
        branching=rng.choice(get_args(Branching)),
        restarts=rng.choice(get_args(Restarts)),
        restart_base=rng.choice([1, 2, 50]),
        follows_best=rng.random() < 0.5,
        probes=rng.random() < 0.5,
        finds_edges=rng.random() < 0.8,
    )


VOTERS = [name for name in ADVISORS if can_vote(Member(name, ()))]


def random_guidance(settings, spec, rng):
    """The settings as they are, with rules, or with a mixture."""
    kind, rules = rng.randrange(4), tuple(rule for rule in random_rules(spec, rng, 4) if not rule.prunes)
    rules = tuple(rng.sample([*rules, DOM_WDEG], len(rules) + rng.randrange(2)))
    if kind < 3:
        return replace(settings, rules=rules * bool(kind))
    names = [*rng.sample(VOTERS, rng.choice([1, 4, len(VOTERS)])), *(rule.text for rule in rules)]
    members = tuple(Member(name, (rng.random(), rng.random()), rng.choice([0, 0, 1])) for name in names)
    mixture = Mixture(members, rng.choice(get_args(Preference)), rng.choice([0, 1, 5]), (0.5,))
    return replace(settings, rules=rules, mixture=mixture)


def audited(instance, settings, solution=None, **limits):
    grounding = ground_for_lcg(instance)
    planted = solution and grounding.naming.values_in(solution, "planted")
    scores = LcgSchema(settings, instance.spec).scores(grounding)
    return audit(engine, LcgModel(grounding.csp), settings, Limits(**limits), planted, scores)


def compare(source, seed):
    """Gives the number of reasons that were replayed."""
    try:
        instance = SOURCES[source](seed)
        found = solutions_by_brute_force(instance) if instance.problem else brute_force(instance)
        ground_for_lcg(instance)
    except InputError:
        return 0
    solutions = [
        dict(zip(instance.problem.names, one, strict=True)) if instance.problem else json.loads(one)
        for one in found
    ]
    rng = random.Random(seed)
    settings = random_guidance(random_settings(rng), instance.spec, rng)
    result = solve_with(instance, settings)
    assert result.status != "unknown", (source, seed)
    assert (result.solution is not None) == bool(solutions), (source, seed)
    if instance.spec.objective and solutions:
        values = [check(instance, one).objective for one in solutions]
        best = (min if instance.spec.objective_sign > 0 else max)(values)
        assert (result.status, check(instance, result.solution).objective) == ("optimal", best), (
            source,
            seed,
        )
    assert (solve_with(instance, settings, count=True).count or 0) == len(solutions), (source, seed)
    return audited(instance, settings, rng.choice(solutions) if solutions else None)


if __name__ == "__main__":
    logging.disable()
    many, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for name in SOURCES:
        print(
            name,
            sum(compare(name, seed) for seed in range(first, first + many)),
            "reasons replayed",
            flush=True,
        )
