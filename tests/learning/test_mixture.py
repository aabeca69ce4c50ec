import json
import random
from dataclasses import replace

import numpy as np
import pytest

from mtac_pipeline import InputError, Solver, load_instance, load_solver, load_spec, save_solver
from mtac_pipeline.generators.binary import ModelB
from mtac_pipeline.learning.mixture.learner import learn_mixture, saved_weights
from mtac_pipeline.learning.mixture.phase import Pool, learning_phase, subset
from mtac_pipeline.learning.mixture.settings import MixtureSettings
from mtac_pipeline.learning.mixture.shaping import in_tiers, measure_costs
from mtac_pipeline.learning.mixture.weights import Profile, adjustments
from mtac_pipeline.search.backtracking.advice.setup import Lesson
from mtac_pipeline.search.backtracking.settings import ONE_ADVISOR
from mtac_pipeline.search.choosing.mixture import ADVISORS, Member
from mtac_pipeline.trials.ledger import Ledger, Terms
from mtac_pipeline.trials.trial import Trial, load_instances

BINARY = load_spec("binary_csp")
# Rows: right near the root where kappa is 1, right deep down, wrong near the root, wrong deep down.
# Columns: a variable advisor that favoured each choice, one that opposed it, and a value advisor that favoured it.
LESSON = Lesson(
    verdict=np.array([[2, 1, 2]] * 4),
    support=np.array([[2.0, -0.5, 1.0]] * 4),
    choices=np.array([[10, 4]] * 4),
    digression=np.array([0, 0, 50, 20]),
    depth=np.array([0.1, 0.8, 0.1, 0.8]),
    kappa=np.array([1.0, 0.3, 1.0, 0.3]),
)


@pytest.mark.parametrize(
    ("algorithm", "variable", "value"),
    [
        ("dwl", [0.25, 0.25, -0.25, -0.1], [0.8, 0.8, -0.25, -0.1]),
        ("rswl", [2, 2, -0.2, -0.2], [1, 1, -0.25, -0.25]),
        ("rswl_kappa", [2, 0, 0, -0.2], [1, 0, 0, -0.25]),
        ("rswl_d", [2, 0, 0, -0.2], [1, 0, 0, -0.25]),
    ],
)
def test_credits_and_penalties(algorithm, variable, value):
    amounts = adjustments(
        LESSON, [False, False, True], MixtureSettings(algorithm=algorithm), nodes=200, fewest_nodes=50
    )
    assert pytest.approx(np.array([variable, [0] * 4, value])) == amounts.T


def test_a_weight_is_a_mean_by_stage_and_must_beat_the_benchmark():
    names = ["min_domain", "max_domain", "max_product_domain"]
    profile = Profile(names, MixtureSettings(stages=(0.5,)), {})
    profile.learn(
        [Member(name, ()) for name in names], replace(LESSON, digression=np.array([0, 9, 0, 9])), 100
    )
    assert profile.weights["min_domain"] == pytest.approx((4.05 / 3, 0), abs=1e-5)
    assert [member.name for member in profile.above_benchmarks()] == ["min_domain", "max_product_domain"]


@pytest.mark.parametrize(
    ("subsets", "sizes"),
    [("all", {(28, 12)}), (0.3, {(8, 4)}), (0.01, {(1, 1)}), ((0.5, 0.53), {(14, 6), (15, 6)})],
)
def test_subsets_take_a_share_of_each_kind(subsets, sizes):
    drawn = [
        subset(list(ADVISORS), MixtureSettings(subsets=subsets), random.Random(seed)) for seed in range(30)
    ]
    assert {
        tuple(sum(ADVISORS[name].orders_values == kind for name in names) for kind in (False, True))
        for names in drawn
    } == sizes


class Script:
    """A ledger whose problems are solved (s), failed (f) or refuted (u), as a string says."""

    terms = Terms(0, None, "work", 1.0)

    def __init__(self, outcomes):
        self.outcomes = iter(outcomes)

    def trial(self, *_):
        status = {"s": "solved", "f": "unknown", "u": "unsatisfiable"}[next(self.outcomes)]
        return Trial(status, 0.1, 1.0, 100, lesson=LESSON if status == "solved" else None)


@pytest.mark.parametrize(
    ("outcomes", "settings", "problems", "restarts", "early"),
    [
        ("f" * 99, {}, 30, 0, 30),
        ("ffffs" + "fsss" * 30, {}, 30, 0, 4),
        ("sffsf" + "s" * 99, {}, 35, 1, 0),
        ("sffsf" + "s" * 99, {"full_restart": None}, 30, 0, 0),
        ("sfff" * 30, {}, 80, 19, 0),
        ("s" + "u" * 99, {}, 30, 0, 0),
        ("s" * 99, {"stable": 0.1}, 10, 0, 0),
    ],
)
def test_when_a_phase_restarts_and_ends(outcomes, settings, problems, restarts, early):
    pool = Pool(("min_domain",), {}, MixtureSettings(**{"full_restart": (3, 4)} | settings))
    figures = learning_phase(Script(outcomes), range(80), pool, "0").figures()
    assert (figures["problems"], figures["full_restarts"], figures["early_failures"]) == (
        problems,
        restarts,
        early,
    )


def test_promotion_and_priorities():
    weights = {
        "min_domain": 9,
        "max_degree": 2,
        "max_ff2": 1.5,
        "max_value_pairs": 1,
        "max_product_domain": 1,
        "max_small_domain": 0.9,
    }
    members = [Member(name, (weight,)) for name, weight in weights.items()]
    assert [member.tier for member in in_tiers(members, MixtureSettings())] == [0] * 6
    assert [member.tier for member in in_tiers(members, MixtureSettings(promote=3))] == [0, 1, 1, 1, 0, 0]
    assert [member.tier for member in in_tiers(members, MixtureSettings(priorities=2))] == [0, 0, 1, 1, 0, 1]


class InProcess:
    def map(self, task, items):
        return [task(item) for item in items]

    def call(self, function, *arguments, timeout=None):
        return function(*arguments)


def ledger_on(tightness):
    generator = ModelB(variables=20, values=6, density=0.4, tightness=tightness)
    instances = [load_instance(BINARY, generator.draw(random.Random(seed))) for seed in range(24)]
    load_instances(instances, ONE_ADVISOR)
    return Ledger(InProcess(), instances, Terms(0, None, "work", 5.0))


def learn(tightness, saved=None, **settings):
    return learn_mixture(
        ledger_on(tightness),
        Pool(tuple(ADVISORS), {}, MixtureSettings(cost="work", **settings), saved or {}),
        1e6,
    )


@pytest.mark.parametrize("algorithm", ["dwl", "rswl", "rswl_kappa", "rswl_d"])
def test_learning_prefers_the_fail_first_advisors_to_their_duals(algorithm):
    profile = learn(
        0.28, algorithm=algorithm, kappa_band=0.5, nodes=60, runs=1, prune=False, problems=60
    ).mixture["profile"]
    for name in ("domain_over_dynamic_degree", "domain_over_weighted_degree"):
        assert profile[f"min_{name}"] > profile[f"max_{name}"]


def test_looking_ahead_is_measured_as_dearer_than_reading_a_size():
    costs = measure_costs(
        ledger_on(0.33), range(2), Pool((), {}, MixtureSettings()), ["max_domain", "max_secondary_values"]
    )
    assert costs["max_secondary_values"] > 2 * costs["max_domain"]


def test_pruning_leaves_a_short_mixture():
    assert (
        len(learn(0.3).configuration.mixture.members)
        <= 5
        < len(learn(0.3, prune=False).configuration.mixture.members)
    )


def test_unsolvable_instances_choose_among_the_subsets_that_refuted_them():
    learned = learn(0.42, prune=False)
    assert "No weights were learned" in learned.notes[0]
    assert len(learned.configuration.mixture.members) in (1, 12)


def test_saved_weights_transfer_and_bootstrap(tmp_path):
    first, path = learn(0.28, runs=1, prune=False).configuration, tmp_path / "solver.json"
    save_solver(Solver(BINARY, first), path)
    assert load_solver(path).configuration == first
    saved = saved_weights(str(path))
    transferred = learn(0.3, saved, runs=1, prune=False, problems=0).configuration
    assert {member.name: member.weights for member in transferred.mixture.members} == saved
    assert learn(0.3, saved, runs=1, prune=False, problems=5).configuration != transferred
    path.write_text(json.dumps(json.loads(path.read_text())).replace('"name": "m', '"name": "xm', 1))
    with pytest.raises(InputError, match="unknown advisor 'xm"):
        load_solver(path)
