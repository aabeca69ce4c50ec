"""`auto`, and with it each learner, on made-up trials: with any number of workers, resumed, and stopped."""

import io
import json
import random
import time
from dataclasses import replace

import pytest

from mtac_pipeline import load_instance, load_spec
from mtac_pipeline.learning.learner import Training
from mtac_pipeline.learning.portfolio.auto import AutoLearner
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.stopping import STOP
from mtac_pipeline.trials.executor import Executor
from mtac_pipeline.trials.journal import digest, open_journal
from mtac_pipeline.trials.keys import as_logged
from mtac_pipeline.trials.ledger import Ledger, Terms
from mtac_pipeline.trials.trial import Trial
from mtac_pipeline.trials.worker import WorkerLostError

QUEENS = load_spec("queens")
INSTANCES = [replace(load_instance(QUEENS, {"n": n}), name=f"queens-{n}") for n in range(4, 16)]
RULES = [Rule(f"choose column[r] with max r % {number}") for number in range(2, 6)]
GOOD = RULES[2]


class Table(Executor):
    """Makes the costs up. Calls take a random moment, so that they end in another order each time."""

    def __init__(self, size=1, before_call=lambda _: None):
        super().__init__()
        self.size, self.calls, self._before_call = size, [], before_call

    def _start(self):
        pass

    def _stop(self):
        pass

    def call(self, _function, configuration, index, _seed, limit, nodes, *_, timeout=None):
        self.calls.append((digest(as_logged(configuration)), index, limit, nodes))
        self._before_call(len(self.calls))
        time.sleep(random.random() * 0.0005 * (self.size > 1))
        cost = random.Random(f"{digest(as_logged(configuration))} {index}").uniform(0.002, 0.02)
        cost *= 0.05 if GOOD in configuration.rules and not configuration.repairs else 1
        return Trial("solved", cost, limit, 10) if cost <= limit else Trial("unknown", limit, limit, 10)


def learn(table, budget, log=None, cost="work"):
    settings = AutoLearner(cost=cost, model="none")
    with table:
        ledger = Ledger(table, INSTANCES, Terms(0, None, cost, 1.0), log)
        return settings.learn(Training(ledger, RULES, ["min_domain", "max_degree"], budget))


@pytest.mark.parametrize("budget", [0.05, 0.4, 1.3, 3])
def test_counted_work_gives_one_outcome_with_any_number_of_workers_and_after_any_kill(budget):
    log = io.StringIO()
    expected = learn(Table(), budget, log)
    for size in (2, 7):
        assert learn(Table(size), budget) == expected
    lines = log.getvalue().splitlines(keepends=True)
    for kept in (len(lines) // 3, len(lines)):
        table = Table()
        assert learn(table, budget, io.StringIO("".join(lines[:kept]))) == expected
        assert len(table.calls) == len(lines) - kept


def test_an_extended_run_repeats_no_trial_and_ends_as_if_it_had_begun_with_that_budget():
    log, first, second, fresh = io.StringIO(), Table(), Table(), Table()
    learn(first, 1, log)
    assert learn(second, 2, log) == learn(fresh, 2)
    assert not set(first.calls) & set(second.calls)
    assert len(second.calls) < len(fresh.calls)


def test_under_the_clock_a_resumed_run_repeats_no_trial_and_has_only_the_rest_of_its_budget():
    log, first, second = io.StringIO(), Table(), Table()
    learn(first, 1e4, log, "time")
    lines = log.getvalue().splitlines(keepends=True)[:100]
    learn(second, 1e4, io.StringIO("".join(lines)), "time")
    assert second.calls == first.calls[100:]
    Ledger(Table(), INSTANCES, Terms(0, None, "time", 1.0), log := io.StringIO()).trial(DEFAULT, 0, 0.005)
    late = io.StringIO(json.dumps(json.loads(log.getvalue()) | {"at": 5000.0}) + "\n")
    ledger = Ledger(Table(), INSTANCES, Terms(0, None, "time", 1.0), late)
    ledger.trial(DEFAULT, 0, 0.005)
    assert ledger.elapsed >= 5000


@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.7, 0.99])
def test_a_stop_request_ends_learning_with_the_best_so_far(share):
    learn(whole := Table(), 4)
    last = 1 + int(share * len(whole.calls))
    try:
        learned = learn(table := Table(before_call=lambda count: count == last and STOP.request()), 4)
    finally:
        STOP.clear()
    assert len(table.calls) == last
    portfolio = learned.configuration
    members, (case,) = dict(portfolio.members), portfolio.cases
    assert members[case.schedule[-1].member].is_complete
    assert (GOOD in members[case.schedule[0].member].rules) == (share >= 0.5)


@pytest.mark.parametrize(
    ("error", "cause"), [(WorkerLostError("it died"), "it died"), (MemoryError(), "out of memory")]
)
def test_a_lost_trial_is_logged_with_its_cause_and_tried_again_on_resume(error, cause):
    def fail(count):
        if count == 30:
            raise error

    log = io.StringIO()
    learn(Table(before_call=fail), 1, log)
    trials = [json.loads(line) for line in log.getvalue().splitlines()]
    assert [trial["cause"] for trial in trials if trial["status"] == "failed"] == [cause]
    assert learn(Table(), 1, log) == learn(Table(), 1)


@pytest.mark.parametrize("error", [OverflowError(), KeyError("a bug")])
def test_a_bug_in_a_trial_ends_learning(error):
    def fail(_):
        raise error

    with pytest.raises(type(error)):
        learn(Table(before_call=fail), 1)


def test_a_log_that_is_cut_short_or_damaged_costs_only_those_lines(tmp_path):
    path = tmp_path / "trials.jsonl"
    with open_journal(path) as log:
        expected = learn(Table(), 0.4, log)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join([*lines[:5], b"\0\xff\n", *lines[6:]])[:-20])
    with open_journal(path) as log:
        assert learn(table := Table(), 0.4, log) == expected
    assert len(table.calls) == 2
    path.write_text('{"format": 99}\n')
    with pytest.raises(InputError, match="newer"), open_journal(path) as log:
        learn(Table(), 0.4, log)


def test_eight_workers_are_the_last_resort_if_no_setting_of_cp_sat_answers_in_training():
    class WithoutCpSat(Table):
        def call(self, function, configuration, index, seed, limit, *others, timeout=None):
            if not configuration.runs_here:
                return Trial("unknown", limit, limit, 10)
            return super().call(function, configuration, index, seed, limit, *others)

    portfolio = learn(WithoutCpSat(), 1e4, cost="time").configuration
    assert {case.schedule[-1].member for case in portfolio.cases} == {"cp_sat_parallel"}
