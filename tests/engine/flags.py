"""Holds every combination of flags to brute force, on random specs that need some search.

python -m tests.engine.flags [--specs 100] [--seed 0]
"""

import argparse
import itertools
import json
import random
from collections import Counter
from dataclasses import fields, replace
from functools import cache
from typing import Literal, get_args, get_origin

from mtac_pipeline import load_spec
from mtac_pipeline.grounding.ground import ground_schedules
from mtac_pipeline.language.checker import check
from mtac_pipeline.learning.repair import RepairLearner
from mtac_pipeline.propagation.model import model_of
from mtac_pipeline.rules.rule import DOM_WDEG
from mtac_pipeline.rules.scores import ground_rules
from mtac_pipeline.search.answering import GroundedBy, answer
from mtac_pipeline.search.backtracking.run import Run
from mtac_pipeline.search.backtracking.schema import general_engine
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.choosing.mixture import Mixture
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.search.repair.settings import Repair
from tests.support.configurations import random_mixture, random_rules
from tests.support.problems import brute_force, problem, solve_with
from tests.support.random_specs import random_problem

RESTARTS = (0, 1, 2)
"""The learners' own limits would seldom be reached on specs this small."""
SPEC = """
given:
  Item: set
  clash: relation(Item, Item)
  size[Item]: int
  gain[Item]: int
  k: int
  total: int
find:
  x[Item]: {domain}
constraints:
{constraints}
{objective}
"""
PICKS = [
    "all(x[u] + x[v] <= 1 for u, v in clash)",
    "all(x[u] == 1 or x[v] == 1 for u, v in clash)",
    "sum(x[v] for v in Item) == k",
    "sum(size[v] * x[v] for v in Item) == total",
    "sum(gain[v] * x[v] for v in Item) == total",
    "sum(gain[v] * x[v] for v in Item) >= total",
]
LABELS = [
    "all(x[u] != x[v] for u, v in clash)",
    "all(sum(size[v] for v in Item if x[v] == c) <= total + 4 for c in range(3))",
]
AMOUNTS = [
    "all(x[u] != x[v] for u, v in clash)",
    "all(x[u] + 1 + size[u] % 2 <= x[v] or x[v] + 1 <= x[u] for u, v in clash)",
    "all(abs(x[u] - x[v]) != size[u] % 3 for u, v in clash)",
    "all(implies(x[u] < x[v], x[v] != size[u] % 4) for u, v in clash)",
    "sum(size[v] * x[v] for v in Item) == 2 * total",
    "sum(gain[v] * x[v] for v in Item) % 7 == k",
    "x[x[0]] != x[1]",
]
SUMS = ["minimize: sum(gain[v] * x[v] for v in Item)", "maximize: sum(size[v] * x[v] for v in Item)"]
ENDS = [*SUMS, "minimize: max(x[v] + size[v] for v in Item)"]
SHAPES = [
    (11, 2, PICKS, SUMS, False),
    (11, 2, PICKS, [*SUMS, "maximize: sum(x[v] for v in Item)"], False),
    (6, 3, LABELS, ["minimize: len({x[v] for v in Item})"], False),
    (5, 4, AMOUNTS, ENDS, False),
    (5, 4, AMOUNTS, ENDS, True),
]


def drawn_problem(seed):
    """An instance, and its solutions. A wide one has those of a narrow twin, since a constraint cuts it down."""
    rng = random.Random(seed)
    if seed % 6 == len(SHAPES):
        instance = random_problem(seed, optimising=rng.random() < 0.5)
        return instance, brute_force(instance)
    items, values, pool, objectives, wide = SHAPES[seed % 6]
    chosen = rng.sample(pool, rng.randint(1, min(3, len(pool))))
    chosen += [f"all(x[v] < {values} for v in Item)"] * wide
    texts = {
        "constraints": "\n".join(f"  c{at}: {text}" for at, text in enumerate(chosen)),
        "objective": rng.choice(objectives) if rng.random() < 0.5 else "",
    }
    density = rng.choice([0.15, 0.3]) if values == 2 else 0.55
    data = {
        "Item": items,
        "clash": [pair for pair in itertools.combinations(range(items), 2) if rng.random() < density],
        "size": [rng.randint(1, 9) for _ in range(items)],
        "gain": [rng.randint(1, 9) for _ in range(items)],
        "k": rng.randint(2, 5),
        "total": rng.randint(8, 24),
    }
    narrow = problem(SPEC.format(domain=f"range({values})", **texts), **data)
    return problem(SPEC.format(domain="range(5000)", **texts), **data) if wide else narrow, brute_force(
        narrow
    )


def settings_of(kind):
    """Each value of each field that is a switch or one of some words, so that a new flag is drawn too."""
    found = {part.name: (False, True) for part in fields(kind) if part.type is bool}
    return found | {
        part.name: get_args(part.type) for part in fields(kind) if get_origin(part.type) is Literal
    }


def combinations(settings):
    return [dict(zip(settings, values, strict=True)) for values in itertools.product(*settings.values())]


FLAGS = combinations(settings_of(Backtracking) | {"restarts": RESTARTS})


@cache
def repair_settings():
    learner, spec = RepairLearner(), load_spec("queens")
    reached = [child for root in learner.roots(spec) for child in learner.children(spec, (), root)]
    tried = {part.name: sorted({getattr(one, part.name) for one in reached}) for part in fields(Repair)}
    del tried["rules"]
    return tried | settings_of(Repair) | {"restarts": RESTARTS}


def configurations(spec, rng, flags):
    """One for each of the flags, and a few of the other schemas."""
    lists = [(), (DOM_WDEG,), random_rules(spec, rng, 3), random_rules(spec, rng, 3)]
    for number, chosen in enumerate(flags):
        yield Backtracking(rng.choice(lists), **chosen)
        if number % 8 == 0:
            voting = random_mixture(spec, rng)
            preference = rng.choice(settings_of(Mixture)["preference"])
            chosen = rng.choice([one for one in FLAGS if one["propagation"] != "check"])
            yield replace(voting, mixture=replace(voting.mixture, preference=preference), **chosen)
            yield Repair(**{name: rng.choice(one) for name, one in repair_settings().items()})


def hold_to_brute_force(seed, flags, tally):
    instance, solutions = drawn_problem(seed)
    objective, rng = instance.spec.objective, random.Random(seed)
    values = [check(instance, json.loads(one)).objective for one in solutions] if objective else []
    best = (min if objective and objective.sense == "minimize" else max)(values, default=None)
    status = "unsatisfiable" if not solutions else "optimal" if objective else "solved"
    grounding = ground_schedules(instance)
    model, scores = model_of(grounding), cache(lambda rules: ground_rules(grounding, rules, most_cases=10**6))

    def searched(configuration, count):
        run = Run(general_engine, model, scores(configuration.rules), configuration, rng.randrange(99), count)
        build = GroundedBy(lambda _: grounding, lambda _: lambda limits, *_: run.solve(limits, count))
        result = answer(build, instance, Limits(), 0, count)
        if run.memory["search.failures_at_restart"]:
            tally[
                "restarted", configuration.propagation, configuration.branching, configuration.restart_policy
            ] += 1
        return result

    for configuration in configurations(instance.spec, rng, flags):
        where = seed, configuration
        tally["repair" if configuration.repairs else "mixture" if configuration.mixture else "rules"] += 1
        if configuration.repairs:
            result = solve_with(
                instance, configuration, seed, nodes=None if configuration.is_complete else 200
            )
        else:
            result = searched(configuration, False)
        if configuration.is_complete or result.status in ("optimal", "unsatisfiable"):
            assert (result.status, result.objective) == (status, best), where
        if configuration.is_complete and configuration.counts and rng.random() < 0.25:
            tally["counts"] += 1
            assert searched(configuration, True).count == len(solutions), where


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--specs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first spec")
    options, tally = parser.parse_args(), Counter()
    for seed in range(options.seed, options.seed + options.specs):
        hold_to_brute_force(seed, FLAGS, tally)
    for name, count in sorted(tally.items(), key=str):
        print(name, count)


if __name__ == "__main__":
    main()
