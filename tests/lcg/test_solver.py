"""Clause learning as a learned solver: tuned, specialised, stored and exported."""

import json
from dataclasses import fields

import pytest

from mtac_pipeline import InputError, Solver, check, load_instance, load_solver, load_spec, save_solver
from mtac_pipeline.learning.lcg import LcgLearner
from mtac_pipeline.search.lcg.model import LcgModel
from mtac_pipeline.search.lcg.needs import needless_kinds
from mtac_pipeline.search.lcg.schema import ground_for_lcg
from mtac_pipeline.search.lcg.settings import Lcg
from mtac_pipeline.synthesis.program import program_text
from tests.lcg.random_checks import SOURCES
from tests.lcg.test_search import SCHEDULES, generated
from tests.local.specs import SPECS, drawn
from tests.support.commands import FIXTURES, mtac, python
from tests.support.problems import best_by_brute_force

STORED = FIXTURES / "solver-3-lcg.json"
SHOP = {"Job": 2, "Step": 2, "Machine": 2, "machine": [[0, 1], [0, 1]], "duration": [[2, 1], [1, 2]]}


def test_the_learner_tries_each_switch_both_ways():
    children = LcgLearner().children(load_spec("queens"), [], Lcg())
    for part in fields(Lcg):
        if isinstance(part.default, bool | str):
            assert any(getattr(child, part.name) != part.default for child in children), part.name


def test_what_a_spec_is_said_not_to_need_is_in_none_of_its_instances():
    instances = [drawn(name, 0) for name in SPECS]
    instances += [generated(name, 0, **sizes) for name, sizes in SCHEDULES.items()]
    folded = 0
    for source in SOURCES.values():
        for seed in range(15):
            try:
                ground_for_lcg(instance := source(seed))
            except InputError:
                continue
            instances.append(instance)
    for instance in instances:
        kinds, needless = LcgModel(ground_for_lcg(instance).csp).kinds, needless_kinds(instance.spec)
        assert not [name for name in needless if getattr(kinds, name)], instance.spec.text
        folded += len(needless)
    assert folded > len(instances)


def run(folder, *arguments):
    done = python("solver.py", "data.json", *arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def export(solver, data, folder, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    (folder / "solver.py").write_text(text := program_text(solver), encoding="utf-8")
    (folder / "data.json").write_text(json.dumps(data))
    return text


def test_an_exported_solver_counts_and_holds_only_what_it_needs(tmp_path, monkeypatch):
    text = export(Solver(load_spec("queens"), Lcg()), {"n": 6}, tmp_path, monkeypatch)
    assert run(tmp_path, "--count")["count"] == 4
    assert "def learn_clauses" in text
    absent = "propagate_timetable", "propagate_machine", "propagate_product", "propagate_options", "enter"
    absent += "propagate_compact", "propagate_tour"
    assert not [name for name in absent if f"\ndef {name}(" in text]


def test_a_stored_solver_is_exported_and_improves_a_solution_to_the_optimum(tmp_path, monkeypatch):
    solver = load_solver(STORED)
    export(solver, SHOP, tmp_path, monkeypatch)
    instance, late = load_instance(solver.spec, SHOP), {"start": [[0, 2], [3, 4]]}
    (tmp_path / "late.json").write_text(json.dumps(late))
    given = "--solver", STORED, "--from", "late.json", "--improve", "--json"
    improved = json.loads(mtac("solve", "data.json", *given, cwd=tmp_path).stdout)
    assert improved["improvements"][0][1] == check(instance, late).objective > improved["objective"]
    for answer in (improved, run(tmp_path)):
        assert (answer["status"], answer["objective"]) == ("optimal", best_by_brute_force(instance))


def test_a_file_of_format_3_opens_whole(tmp_path):
    solver = load_solver(STORED)
    assert solver.configuration == Lcg(branching="alternate", restart_base=10, decay=0.85)
    save_solver(solver, tmp_path / "again.json")
    assert load_solver(tmp_path / "again.json").configuration == solver.configuration


def test_a_decay_out_of_range_in_a_file_is_refused(tmp_path):
    (tmp_path / "solver.json").write_text(STORED.read_text().replace("0.85", "1.5"))
    with pytest.raises(InputError, match="decay"):
        load_solver(tmp_path / "solver.json")
