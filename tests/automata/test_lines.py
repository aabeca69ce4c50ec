"""Sliding rules, in any wording, compile to one minimal automaton for each line."""

import itertools

import numpy as np
import pytest

from mtac_pipeline.analysis import lines as compiling
from mtac_pipeline.analysis.lines import find_lines
from mtac_pipeline.grounding.acceptors import DEAD
from mtac_pipeline.grounding.ground import ground, ground_as_stated
from mtac_pipeline.support.arrays import EMPTY
from tests.automata.rosters import PAIRS, ROTATION, roster, solutions

TRIPLES = "for p in Person for d in Day if d + 2 in Day"
RUNS = "for p in Person for d in Day if d + most[p] in Day"
WINDOW = "for e in range(d, d + most[p] + 1)"
LONGEST = f"all(any(x[p, e] == 0 {WINDOW}) {RUNS})"
SHORTEST = f"all(implies(x[p, d] == 0 and x[p, d + 1] != 0, x[p, d + 2] != 0) {TRIPLES})"
ALIKE = [
    [ROTATION, f"all((x[p, d], x[p, d + 1]) not in barred {PAIRS})"],
    [
        LONGEST,
        f"all(sum(x[p, e] != 0 {WINDOW}) <= most[p] {RUNS})",
        f"all(not all(x[p, e] in Light {WINDOW}) {RUNS})",
        f"all(sum(busy[x[p, e]] {WINDOW}) < most[p] + 1 {RUNS})",
        "all(runs_at_most((x[p, d] != 0 for d in Day), most[p]) for p in Person)",
        'all(matches((x[p, d] for d in Day), "[^0]{0,2} (0+ [^0]{1,2})* 0*") for p in Person)',
        'all(matches((busy[x[p, d]] for d in Day), "1{0,2} (0+ 1{1,2})* 0*") for p in Person)',
        'all(not matches((x[p, d] in Light for d in Day), ".* True{3} .*") for p in Person)',
    ],
    [
        SHORTEST,
        f"all(x[p, d] > 0 or x[p, d + 1] == 0 or x[p, d + 2] >= 1 {TRIPLES})",
        f"all((x[p, d] != 0) + (x[p, d + 2] != 0) >= (x[p, d + 1] != 0) {TRIPLES})",
        "all(runs_at_least((x[p, d] != 0 for d in Day), 2) for p in Person)",
    ],
    [
        f"all(x[p, d] != x[p, d + 2] {TRIPLES})",
        f"all(not 2 * x[p, d] - 2 * x[p, d + 2] == 0 {TRIPLES})",
    ],
]
OTHERS = [
    f"all(implies(x[p, d] == 1, x[p, d + 1] + x[p, d + 2] == 2) {TRIPLES})",
    f"all(implies(x[p, d] == x[p, d + 1], (x[p, d + 1], x[p, d + 2]) in barred) {TRIPLES})",
    f"all(x[p, d] + 2 * x[p, d + 1] > 9 {PAIRS})",
]
ENDS_WELL = 'matches((x[0, d] for d in Day), "[0 1] .* 2 0")'
NEAR_MISSES = [
    ENDS_WELL.replace("Day", "range(4)"),
    ENDS_WELL.replace("x[0, d]", "x[0, 4 - d]"),
    ENDS_WELL.replace("x[0, d]", "x[0, d] + d % 2"),
    ENDS_WELL.replace("x[0, d]", "x[0, d] + x[0, 0]"),
    f"x[0, 0] == 2 or {ENDS_WELL}",
    ROTATION.replace("in Day for s", "in Day and d != 1 for s"),
    SHORTEST.replace("d + 2 in Day", "d + 3 in Day"),
    SHORTEST.replace("x[p, d + 2] != 0", "x[p, d + 2] != d % 2"),
    SHORTEST.replace("x[p, d + 2]", "x[p, 4]"),
    f"all(x[p, d] + x[p, d + 1] <= d + 1 {PAIRS})",
    f"all(x[p, d] != 1 or x[p, d + 1] != 1 or x[0, 0] == 2 {PAIRS} and d > 0)",
]


def found_in(grounding):
    return find_lines(grounding.decisions.builder.finish_functional(grounding.csp.families, EMPTY, []))


def accepted(automaton, length, state=0):
    def is_accepted(word):
        at = state
        for value in word:
            at = automaton.moves[at, value] if at != DEAD else DEAD
        return at != DEAD and automaton.finals[at]

    return list(filter(is_accepted, itertools.product(range(automaton.moves.shape[1]), repeat=length)))


@pytest.mark.parametrize("grounder", [ground, ground_as_stated])
@pytest.mark.parametrize(
    "rules",
    [
        *([rule] for rule in itertools.chain(*ALIKE, OTHERS)),
        [ROTATION, LONGEST, SHORTEST],
        [LONGEST, ENDS_WELL],
    ],
)
def test_the_automaton_is_minimal_and_accepts_just_the_solutions(rules, grounder):
    grounding = grounder(instance := roster(*rules, days=5))
    (lines,) = found_in(grounding)
    (automaton,) = lines.automata
    assert accepted(automaton, 5) == [values[1:] for values in solutions(instance, grounding)]
    futures = {
        str([accepted(automaton, length, state) for length in range(4)])
        for state in range(len(automaton.moves))
    }
    assert len(futures) == len(automaton.moves)


@pytest.mark.parametrize("wordings", ALIKE)
def test_wordings_give_one_automaton(wordings):
    first, *others = (found_in(ground(roster(rule, days=9)))[0].automata[0] for rule in wordings)
    assert all(np.array_equal(first.moves, other.moves) for other in others)


@pytest.mark.parametrize("rule", NEAR_MISSES)
def test_a_rule_that_does_not_slide_is_left_out(rule):
    alone, beside = (
        found_in(ground_as_stated(roster(*rules, days=5))) for rules in ([LONGEST], [LONGEST, rule])
    )
    assert np.array_equal(alone[0].automata[0].moves, beside[0].automata[0].moves)


def test_lines_with_equal_rules_share_an_automaton_in_each_direction():
    across = "all(x[p, d] != x[p + 1, d] for p in Person for d in Day if p + 1 in Person)"
    found = {one.variables.shape: one for one in found_in(ground(roster(LONGEST, across, people=4, days=7)))}
    assert [len(found[4, 7].automata[number].moves) for number in found[4, 7].which] == [3, 4, 3, 4]
    assert [len(one.automata) for one in found.values()] == [1, 2]
    assert found[7, 4].variables[1].tolist() == [2, 9, 16, 23]


def test_a_rule_that_would_pass_the_limit_is_left_out(monkeypatch):
    alone = found_in(ground(roster(ROTATION, days=20)))[0].automata[0].moves
    monkeypatch.setattr(compiling, "MOST_STATES", 50)
    far = "all(x[p, d] != x[p, d + 6] for p in Person for d in Day if d + 6 in Day)"
    assert np.array_equal(alone, found_in(ground(roster(ROTATION, far, days=20)))[0].automata[0].moves)
