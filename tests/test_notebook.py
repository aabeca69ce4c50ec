"""Learning and solving as in a Jupyter kernel, with a stand-in for IPython."""

import asyncio
import sys
import threading
from types import SimpleNamespace

import pytest

import mtac_pipeline as mtac
from mtac_pipeline import api
from mtac_pipeline.learning import learn
from mtac_pipeline.learning.record import Learned
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.support import live_line
from tests.support.problems import problem

SPEC = "find:\n  x: range(3)\nconstraints:\n  any: x >= 0\nmaximize:\n  size: 1000 * x\n  rest: -x\n"


class Outputs(list):
    """For each output of the cell, the lines that it has held."""

    def __init__(self):
        self.changed = threading.Condition()

    def display(self, content, raw, display_id):
        self.append(lines := [])

        def update(content, raw):
            with self.changed:
                lines.append(content["text/plain"])
                self.changed.notify_all()

        update(content, raw)
        return SimpleNamespace(update=update)

    def wait_for(self, words):
        with self.changed:
            assert self.changed.wait_for(lambda: self and self[-1] and words in self[-1][-1], 60)


@pytest.fixture
def outputs(monkeypatch):
    found = Outputs()
    monkeypatch.setitem(
        sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=1))
    )
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=found.display))
    monkeypatch.setitem(sys.modules, "__main__", SimpleNamespace())
    monkeypatch.setattr(live_line, "_FIRST_SECONDS", 0.001)
    monkeypatch.setattr(live_line.Cell, "seconds_between", 0.001)
    return found


def test_a_solve_rewrites_one_output_and_leaves_its_answer(outputs, monkeypatch, capsys):
    answer = api._answer

    def slowly(*request):
        outputs.wait_for("no answer yet")
        result = answer(*request)
        outputs.wait_for("rest: best -2, bound -2")
        return result

    async def cell():
        return mtac.solve(problem(SPEC), "cp_sat")

    monkeypatch.setattr(api, "_answer", slowly)
    assert asyncio.run(cell()).objectives == {"size": 2000, "rest": -2}
    assert len(outputs) == 1
    assert outputs[0][-1].startswith("optimal, size 2,000, rest -2, ")
    assert capsys.readouterr() == ("", "")


def test_a_quick_solve_shows_nothing(outputs, monkeypatch):
    monkeypatch.setattr(live_line, "_FIRST_SECONDS", 600)
    assert mtac.solve(problem(SPEC)).status == "optimal"
    assert not outputs


def test_learning_shows_how_much_of_its_budget_is_spent(outputs, monkeypatch):
    def run_learner(task, log_path, on_progress, keep):
        outputs.wait_for("Learning on 2 instances: preparing")
        on_progress(task.budget / 4)
        outputs.wait_for("25% of the budget spent")
        return Learned(DEFAULT)

    monkeypatch.setattr(learn, "run_learner", run_learner)
    mtac.learn([problem(SPEC)] * 2)
    assert len(outputs) == 1
    assert outputs[0][-1].startswith("Learning on 2 instances: done, ")
