"""Automata in CP-SAT, and in the searches that compute their states."""

from functools import partial

from mtac_pipeline.constraints.automaton import Automata
from mtac_pipeline.grounding.ground import ground
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.outcome import Limits
from tests.constraints.cases import automaton, drawn
from tests.constraints.promises import solutions
from tests.local.walks import hold_to_checker
from tests.problems.random_files import instance_of, random_file


def test_cp_sats_own_constraint_has_a_solution_just_if_the_predicate_does():
    for seed in range(60):
        row, csp, domains = drawn("automata", partial(automaton, repeats=seed % 2), seed)
        found = Translation(csp).solve(Limits(), 0, count=False).values
        assert Automata.is_satisfied(row, found, csp) if found else not solutions(Automata, row, csp, domains)


def test_no_solution_is_counted_twice():
    """CP-SAT's own constraint lists 9 for 6, and 71 for 48."""
    for seed in (210, 792):
        row, csp, domains = drawn("automata", partial(automaton, repeats=True), seed)
        assert Translation(csp).solve(Limits(), 0, count=True).solutions == len(
            solutions(Automata, row, csp, domains)
        )


def test_a_files_automata_stay_whole_and_local_search_computes_their_states():
    instances = [instance_of(random_file(form, seed)) for form in ("regular", "mdd") for seed in range(8)]
    assert all(len(ground(instance).csp[Automata]) for instance in instances)
    assert sum(hold_to_checker(instance, 0) for instance in instances)
