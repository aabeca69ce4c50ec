"""The metrics and the vote are compared with the same definitions worked out in plain Python."""

import itertools
import math
import random

import numpy as np
import pytest

from mtac_pipeline import load_instance, load_spec
from mtac_pipeline.generators.binary import ModelB
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking import loop as backtracking
from mtac_pipeline.search.backtracking.advice.setup import read_lesson
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.choosing.mixture import ADVISORS, Member, Mixture
from mtac_pipeline.search.outcome import Limits
from tests.support.configurations import random_mixture
from tests.support.problems import brute_force, engine_solutions, problem, start_run
from tests.support.random_specs import random_problem

pytestmark = pytest.mark.kernels

BINARY, COLORING = load_spec("binary_csp"), load_spec("coloring")


def voting(*members, rules=(), propagation="mac", **mixture):
    members = [Member(member, (1.0,)) if isinstance(member, str) else member for member in members]
    return Backtracking(rules, propagation, mixture=Mixture(tuple(members), **mixture))


def stop_at(run, nodes):
    run.memory["search.node_limit"] = nodes
    return run.resume() == backtracking.OUT_OF_NODES


def test_there_are_28_advisors_for_variables_and_12_for_values():
    assert [
        sum(advisor.orders_values == kind for advisor in ADVISORS.values()) for kind in (False, True)
    ] == [28, 12]


@pytest.mark.parametrize(
    ("preference", "expected"),
    [
        ("ranking", [3, 2, 1]),
        ("linear", [3, 1.2, 1]),
        ("borda_w", [2.83, 1.17, 1]),
        ("borda_wt", [3, 2.83, 1.17]),
    ],
)
@pytest.mark.parametrize("p", [3, 0])
def test_the_strengths_of_table_3_1(preference, expected, p):
    edges = [[0, other] for other in range(1, 12)] + [[one, one + 1] for one in range(1, 11, 2)]
    instance = load_instance(COLORING, {"Vertex": 12, "edge": edges, "k": 3})
    _, run = start_run(instance, voting("max_degree", "min_domain", preference=preference, p=p))
    assert stop_at(run, 0)
    assert run.memory["advice.ballot.strength"][:12].round(2).tolist() == [
        expected[0],
        *[expected[1]] * 10,
        expected[2],
    ]


def test_choices_past_the_best_p_scores_get_no_strength():
    instance = load_instance(COLORING, {"Vertex": 4, "edge": [[0, 1], [0, 2], [0, 3], [1, 2]], "k": 3})
    _, run = start_run(instance, voting("max_degree", "min_domain", p=2))
    assert stop_at(run, 0)
    assert run.memory["advice.ballot.strength"][:4].tolist() == [2, 1, 1, 0]


class Definitions:
    def __init__(self, data, domain, assigned):
        self.domain, self.assigned, self.values = domain, assigned, range(data["Value"])
        self.forbidden = {tuple(row) for row in data["conflict"]} | {
            (v, u, b, a) for u, v, a, b in data["conflict"]
        }
        self.around = {v: {u for edge in data["edge"] if v in edge for u in edge} - {v} for v in domain}
        self.open = {v: near - assigned for v, near in self.around.items()}

    def pairs(self, u, v, domain):
        return sum((u, v, a, b) not in self.forbidden for a in domain[u] for b in domain[v])

    def of_variable(self, v):
        domain, size, degree, dynamic = (
            self.domain,
            len(self.domain[v]),
            len(self.around[v]),
            len(self.open[v]),
        )
        tight = {u: 1 - self.pairs(v, u, domain) / size / len(domain[u]) for u in self.open[v]}
        scores = {
            "degree": degree,
            "domain": size,
            "domain_over_degree": size / degree,
            "backward_degree": degree - dynamic,
            "dynamic_degree": dynamic,
            "domain_over_dynamic_degree": size / dynamic,
            "value_pairs": sum(self.pairs(v, u, domain) for u in self.open[v]),
            "ff2": (1 - math.prod(1 - tight[u] ** len(domain[u]) for u in tight)) ** size,
        }
        for kind, graph in (("static", self.around), ("dynamic", self.open)):
            edges, tie_break = (
                [len(graph[v]) + len(graph[u]) for u in graph[v]],
                len(graph[v]) / (len(domain) + 1),
            )
            scores |= {
                f"{kind}_connected_edges": max(edges) + tie_break,
                f"{kind}_less_connected_edges": tie_break - min(edges),
            }
        return scores

    def of_value(self, v, a):
        near = self.open[v]
        left = self.domain | {
            u: [b for b in self.domain[u] if (v, u, a, b) not in self.forbidden] for u in near
        }
        sizes = [len(left[u]) for u in near]
        return {
            "static_conflicts": sum((v, u, a, b) in self.forbidden for u in near for b in self.values),
            "small_domain": min(sizes),
            "product_domain": math.log(math.prod(sizes)),
            "domain_score": math.log(max(sizes) ** sizes.count(max(sizes))),
            "secondary_pairs": sum(self.pairs(u, w, left) for u in near for w in self.open[u] - near - {v}),
        }


def scores_of(run, name, count):
    row = (ADVISORS[f"max_{name}"].metric.bit_length() - 1) * run.memory["advice.ballot.stride"]
    return run.memory["advice.ballot.score"][row : row + count].tolist()


@pytest.mark.parametrize("seed", range(12))
def test_each_metric_is_what_its_definition_says(seed):
    data = ModelB(variables=11, values=5, density=0.3, tightness=0.2, spanning_tree=True).draw(
        random.Random(seed)
    )
    _, run = start_run(load_instance(BINARY, data), voting(*ADVISORS), seed)
    assert stop_at(run, seed % 3)
    assigned = {v for v in range(11) if run.memory["domains.assigned"][v + 1]}
    known = Definitions(data, {v: run.values_left(v + 1).tolist() for v in range(11)}, assigned)
    choices = [known.of_variable(v) for v in range(11) if v not in assigned and known.open[v]]
    for name in choices[0]:
        assert scores_of(run, name, len(choices)) == pytest.approx([choice[name] for choice in choices]), name
    depth = run.memory["search.depth"]
    run.memory["search.node_limit"] += 10
    run.resume(limits=Limits(work=run.memory["search.work"] + 1))
    variable = run.memory["search.variable"][depth] - 1
    values = [known.of_value(variable, value) for value in known.domain[variable]]
    for name in values[0]:
        assert scores_of(run, name, len(values)) == pytest.approx([value[name] for value in values]), name


def test_the_secondary_value_counts_what_is_left_two_steps_away():
    text = "find:\n  x: range(3)\n  y: range(3)\n  z: range(3)\nconstraints:\n  a: x <= y\n  b: y <= z"
    first = Rule("choose x where True")
    _, run = start_run(problem(text), voting(first.text, "max_secondary_values", rules=(first,)))
    assert stop_at(run, 0)
    run.memory["search.node_limit"] = 5
    run.resume(limits=Limits(work=run.memory["search.work"] + 1))
    assert scores_of(run, "secondary_values", 3) == [3, 2, 1]


def first_choice(configuration, edges=((0, 1), (0, 2), (0, 3), (1, 2), (4, 1), (4, 0))):
    _, run = start_run(load_instance(COLORING, {"Vertex": 6, "edge": edges, "k": 4}), configuration)
    assert stop_at(run, 1)
    return run.memory["search.variable"][0] - 1


def test_weights_tiers_stages_and_degree_zero_decide_the_vote():
    assert first_choice(voting(Member("max_degree", (2.0,)), "min_degree")) == 0
    # Vertex 5 has the lowest degree of all, but Degree Zero vetoes it.
    assert first_choice(voting("max_degree", Member("min_degree", (2.0,)))) == 3
    assert first_choice(voting("max_degree", Member("min_degree", (2.0,), tier=1))) == 0
    assert first_choice(voting("min_domain", Member("min_degree", (1.0,), tier=1))) == 3
    assert (
        first_choice(
            voting(Member("max_degree", (0.0, 9.0)), Member("min_degree", (1.0, 0.0)), stages=(0.5,))
        )
        == 3
    )


def test_forced_assignments_count_as_nodes():
    instance = load_instance(COLORING, {"Vertex": 9, "edge": list(itertools.pairwise(range(9))), "k": 2})
    for propagation in ("forward", "mac"):
        assert (
            start_run(instance, voting("min_domain", propagation=propagation))[1].solve(Limits()).nodes == 9
        )


@pytest.mark.parametrize("seed", range(10))
def test_the_trace_is_the_solution_path_and_its_digressions(seed):
    data = ModelB(variables=14, values=5, density=0.5, tightness=0.22).draw(random.Random(seed))
    _, run = start_run(
        load_instance(BINARY, data),
        voting("max_domain", "min_degree", "min_product_domain", trace="kappa"),
        seed,
    )
    outcome = run.solve(Limits())
    lesson = read_lesson(run.memory)
    assert outcome.solutions
    assert np.count_nonzero(lesson.digression == 0) == run.memory["search.depth"]
    assert lesson.digression.sum() == outcome.nodes - 14
    assert (np.diff(lesson.depth) >= 0).all()
    assert lesson.kappa[0] == pytest.approx(
        len(data["edge"]) * -math.log(1 - 6 / 25) / (14 * math.log(5)), rel=0.1
    )


@pytest.mark.parametrize("seed", range(200) if JIT else range(200, 240))
def test_any_mixture_finds_exactly_the_solutions_of_any_spec(seed):
    instance = random_problem(seed)
    assert engine_solutions(
        instance, random_mixture(instance.spec, random.Random(seed)), seed
    ) == brute_force(instance)
