"""Curves, weights, halving and plans, on made-up trials whose best choice is known."""

import math
import random

import pytest

from mtac_pipeline import load_instance, load_spec
from mtac_pipeline.learning.anytime import weighing
from mtac_pipeline.learning.anytime.halving import halve
from mtac_pipeline.learning.portfolio.planning import Planner
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.portfolio.settings import Step
from mtac_pipeline.search.repair.settings import MIN_CONFLICTS
from mtac_pipeline.trials.curves import area, merged
from mtac_pipeline.trials.ledger import Ledger, Terms
from mtac_pipeline.trials.trial import Trial

INSTANCES = [load_instance(load_spec("bin_packing"), {"Item": 1, "size": [1], "capacity": 1})] * 8
MOVES = ("change", "swap", "shift", "reverse")


class Played:
    size = 1

    def __init__(self, play):
        self.play = play

    def map(self, task, items):
        return list(map(task, items))

    def call(self, _function, search, index, _seed, limit, *_, timeout=None):
        return self.play(search, index, limit)


def ledger_of(play):
    return Ledger(Played(play), INSTANCES, Terms(0, None, "work", 5.0))


def test_of_two_curves_with_one_end_the_earlier_is_better_at_any_scale():
    early, late = [(0.01, 1050), (0.1, 1000)], [(0.01, 1050), (0.9, 1000)]
    lead = area(late, 1) - area(early, 1)
    assert 0 < lead < 0.05
    larger = [[(seconds, 1000 * goal) for seconds, goal in curve] for curve in (late, early)]
    assert area(larger[0], 1) - area(larger[1], 1) == pytest.approx(lead, rel=1e-3)
    assert area([(0.01, -1050)], 1) < area([(0.01, -1000)], 1) < area(late, 0.005) == math.inf
    assert merged(late, [(0.2, 1060), (0.5, 1020)]) == [(0.01, 1050), (0.5, 1020), (0.9, 1000)]


def with_moves(goal_of):
    def play(search, index, limit):
        weights = dict.fromkeys(MOVES, 1) | dict(search.weights)
        shares = {move: weight / sum(weights.values()) for move, weight in weights.items() if weight}
        noise = random.Random(repr((search, index))).randint(0, 10)
        goals = ((limit / 100, round(goal_of(shares)) + noise),)
        return Trial("solved", limit, limit, goals=goals, credits=tuple((move, 1.0) for move in shares))

    return ledger_of(play)


def test_a_move_that_helps_gains_weight_and_one_that_harms_loses_it():
    ledger = with_moves(lambda shares: 1000 - 300 * shares.get("swap", 0) + 300 * shares.get("reverse", 0))
    weights = dict(weighing.learn_weights(ledger, LocalSearch(), range(8), 0.01, 20).weights)
    assert weights["swap"] == max(weights.values()) > 2
    assert weights["reverse"] == min(weights.values()) < 0.5


def test_weights_that_keep_losing_to_none_are_learned_afresh(monkeypatch):
    made = []
    monkeypatch.setattr(weighing, "Profile", lambda names, new=weighing.Profile: made.append(1) or new(names))
    ledger = with_moves(
        lambda shares: 1000 + 100 * (len(set(shares.values())) > 1 or len(shares) < len(MOVES))
    )
    weighing.learn_weights(ledger, LocalSearch(), range(8), 0.01, 12)
    assert len(made) > 2


@pytest.mark.parametrize("best", [0.15, 0.7])
def test_halving_finds_the_best_within_the_budget_and_always_races_the_default(best):
    def play(search, _, limit):
        return Trial(
            "solved", limit, limit, goals=((limit / 2, round(1000 + 100 * abs(search.hottest - best))),)
        )

    ledger, curve = ledger_of(play), []
    ledger.deadline, searches = 10, [LocalSearch(), *(LocalSearch(hottest=at / 10) for at in range(3, 14))]
    ranked = halve(ledger, searches, range(8), 0.01, curve)
    assert (ranked[0].hottest, LocalSearch() in ranked) == (best, True)
    assert 5 < ledger.elapsed <= 10
    assert curve[0].limit < curve[-1].limit / 3


MEMBERS = {"local": LocalSearch(), "mac": DEFAULT, "cp_sat": CpSat(), "other": MIN_CONFLICTS}


def ran(goal, proved_at=None, found_at=0.01):
    goals = ((found_at, goal),)
    return Trial("solved", proved_at or 5.0, 5.0, goals=goals, proven=bool(proved_at), setup=0.01)


def plan(lasts, alone=(), **opened):
    rows = {name: dict(enumerate(row)) for name, row in opened.items()}
    own = {"local": dict.fromkeys(range(4), ran(1000)), "mac": dict(enumerate(alone))}
    return Planner(MEMBERS, "local", own, rows, [2, 3], lasts, 5.0).plan("mac", "cp_sat")


def test_a_search_that_proves_at_once_goes_before_the_improver_and_a_slower_one_beside_it():
    quick = [ran(1000, 0.001), ran(1000, 0.002), ran(1100), ran(1100)]
    schedule = plan(["mac", "cp_sat"], quick, mac=quick, cp_sat=[ran(1000, 0.4)] * 3 + [ran(1000)])
    assert [(step.member, step.beside) for step in schedule] == [
        ("mac", False),
        ("local", True),
        ("cp_sat", False),
    ]
    assert 0.002 <= schedule[0].seconds <= 0.01


def test_the_last_turn_goes_to_a_search_that_improves_further_and_a_complete_one_follows():
    proving = [ran(1000, 0.1), ran(1000, 0.2), ran(1000), ran(1000)]
    schedule = plan(["cp_sat", "other"], cp_sat=proving, other=[ran(990, found_at=0.1)] * 4)
    assert [step.member for step in schedule] == ["local", "cp_sat", "other", "cp_sat"]
    assert 0.4 <= schedule[1].seconds <= 2.5
    assert schedule[2:] == (Step("other", 5.0), Step("cp_sat"))
    assert plan(["cp_sat", "other"], cp_sat=proving, other=[ran(1000)] * 4)[1:] == (Step("cp_sat"),)


def test_a_complete_search_has_a_short_turn_even_if_none_proved_anything():
    schedule = plan(["other"], other=[ran(990, found_at=0.1)] * 4)
    assert schedule[1:] == (Step("mac", 0.1), Step("other", 5.0), Step("cp_sat"))
