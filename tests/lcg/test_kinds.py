"""Each kind of constraint alone under clause learning: against brute force, and through the audit."""

import itertools
import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from mtac_pipeline import load_instance, load_spec
from mtac_pipeline.constraints import all_different, table
from mtac_pipeline.constraints.circuit import DEPOT, REQUIRED
from mtac_pipeline.constraints.registry import KINDS
from mtac_pipeline.csp import terms
from mtac_pipeline.generators.routing import Routing
from mtac_pipeline.search.lcg.audit import audit
from mtac_pipeline.search.lcg.model import LcgModel
from mtac_pipeline.search.lcg.run import LcgRun
from mtac_pipeline.search.lcg.settings import Lcg
from mtac_pipeline.search.lcg.state import FOUND, REFUTED
from mtac_pipeline.search.outcome import Limits
from tests.constraints import cases
from tests.constraints.cases import CASES, Draw, drawn
from tests.constraints.promises import bounds_consistent, domain_consistent, solutions
from tests.constraints.test_back_ends import MADE_BY_THE_ENGINE
from tests.lcg.random_checks import audited, engine, random_settings
from tests.support.problems import solve_by_cp_sat, solve_with

SEEDS = range(8)


@pytest.fixture
def compact(monkeypatch):
    """Makes every table of two or more columns compact."""
    monkeypatch.setattr(table, "_MOST_NAMED_TUPLES", 0)
    monkeypatch.setattr(table, "_MOST_PLAIN_TUPLES", 0)


def with_clauses(csp, domains, rng, count):
    """Adds random clauses, since a constraint alone seldom has conflicts. Also gives them as lists."""
    variables = range(1, csp.decisions_end)
    clauses = [
        [
            terms.pack(one, rng.randrange(terms.VALUE), rng.choice(domains[one]))
            for one in rng.sample(variables, 3)
        ]
        for _ in range(count * (len(variables) > 2))
    ]
    literals = np.array(clauses, dtype=np.int64).ravel()
    return csp.adding(KINDS["clauses"](np.full(len(clauses), 3), literals)), clauses


def hold_to(found, csp, domains, seed):
    """The count and the audit, alone and among clauses. Gives the number of reasons that were replayed."""
    rng, replayed = random.Random(seed), 0
    for count in (0, 6, 15):
        whole, clauses = with_clauses(csp, domains, rng, count)
        left = [one for one in found if all(any(terms.read(term, one) for term in own) for own in clauses)]
        model, settings = LcgModel(whole), random_settings(rng)
        outcome = LcgRun(engine, model, settings).solve(Limits(), count=True)
        assert (outcome.exhausted, outcome.solutions) == (True, len(left)), (seed, count)
        replayed += audit(engine, model, settings, Limits(), np.array(rng.choice(left)) if left else None)
    return replayed


def compare(name, sampler, seed):
    row, csp, domains = drawn(name, sampler, seed)
    return hold_to(solutions(KINDS[name], row, csp, domains), csp, domains, seed)


@pytest.mark.parametrize("name", [name for name in KINDS if name not in MADE_BY_THE_ENGINE])
def test_a_kind_alone_has_the_solutions_of_its_predicate(name):
    for (sampler, _), seed in itertools.product(CASES[name], SEEDS):
        compare(name, sampler, seed)


def long_table(draw, allowed, scale=1):
    """Of several words, now and then with a variable twice."""
    values = [scale * value for value in range(-1, 3)]
    variables = [draw.variable(draw.sample(values, draw.randint(3, 4))) for _ in range(4)]
    variables += draw.choices(variables, k=draw.randint(0, 1))
    share = draw.choice([0.1, 0.4] if allowed else [0.6, 0.95])
    draw.tuples = [one for one in itertools.product(values, repeat=len(variables)) if draw.random() < share]
    fields = {"length": len(variables), "variables": variables, "first": 0, "count": len(draw.tuples)}
    return fields | {"allowed": allowed, "condition": draw.condition()}


@pytest.mark.usefixtures("compact")
@pytest.mark.parametrize("allowed", [0, 1])
@pytest.mark.parametrize("sampler", [cases.table, long_table])
@pytest.mark.kernels
def test_a_compact_table_has_the_solutions_of_its_predicate(sampler, allowed):
    for seed in SEEDS:
        compare("tables", partial(sampler, allowed=allowed), seed)


@pytest.mark.usefixtures("compact")
def test_rows_that_share_their_tuples_keep_their_own_state():
    replayed = 0
    for seed in SEEDS:
        draw = Draw(seed)
        variables = [draw.variable(range(3)) for _ in range(7)]
        every = list(itertools.product(range(3), repeat=5))
        draw.tuples = draw.sample(every, 150) + draw.sample(every, 100)
        fields = {
            "length": [5] * 6,
            "variables": [draw.sample(variables, 5) for _ in range(6)],
            "first": [0, 750] * 3,
            "count": [150, 100] * 3,
            "allowed": [1, 1, 1, 0, 1, 1],
            "condition": [terms.TRUE] * 5 + [terms.is_one(1)],
        }
        csp = draw.csp(table.Tables, fields)
        found = list(itertools.product(*draw.domains))
        for row in csp[table.Tables].rows():
            listed = set(map(tuple, table.tuples_of(row, csp).tolist()))
            found = [
                one
                for one in found
                if not terms.read(row.condition, one)
                or (tuple(one[at] for at in row.variables) in listed) == row.allowed
            ]
        replayed += hold_to(found, csp, draw.domains, seed)
    assert replayed > 20


@pytest.mark.parametrize("most", [0, 1000])
@pytest.mark.kernels
def test_a_table_takes_values_too_large_for_a_literal(most, monkeypatch):
    monkeypatch.setattr(table, "_MOST_NAMED_TUPLES", most)
    listed = [(0, 0, 2**40), (0, 2**40, 2**40), (2**40, 0, 0), (2**40, 0, 2**41)]
    draw = Draw(0)
    variables, draw.tuples = [draw.variable([0, 2**41]) for _ in range(3)], listed
    fields = {
        "length": 3,
        "variables": variables,
        "first": 0,
        "count": 4,
        "allowed": 1,
        "condition": terms.TRUE,
    }
    csp = draw.csp(table.Tables, fields)
    csp = replace(csp, families=tuple(replace(one, domain=range(2**41 + 1)) for one in csp.families))
    assert LcgRun(engine, LcgModel(csp), Lcg()).solve(Limits(), count=True).solutions == len(listed)


def ranges(draw):
    """Pairs in which one variable has long ranges of values."""
    keyed, wide = draw.variable(), draw.variable(draw.sample(range(45), 12))
    kept = [
        (key, value)
        for key in range(-1, 4)
        for start in draw.sample([0, 15, 30], draw.choice([0, 1, 2, 3, 3]))
        for value in range(start + draw.randint(0, 2), start + 14)
    ]
    step = draw.choice([1, -1])
    draw.tuples = [pair[::step] for pair in draw.sample(kept, len(kept))]
    fields = {"length": 2, "variables": [keyed, wide][::step], "first": 0, "count": len(kept)}
    return fields | {"allowed": 1, "condition": draw.condition()}


def test_a_wide_variable_with_ranges_of_values_needs_only_its_bounds(monkeypatch):
    monkeypatch.setattr("mtac_pipeline.clausal.encoder.WIDEST_LISTED", 10)
    for seed in range(30):
        compare("tables", ranges, seed)
        assert not LcgModel(drawn("tables", ranges, seed)[1]).core.links.first_boolean[2]


def intervals(draw):
    starts = [draw.randint(0, 4) for _ in range(draw.randint(4, 6))]
    variables = [draw.variable(range(start, start + draw.randint(1, 4))) for start in starts]
    return {
        "length": len(variables),
        "variables": variables,
        "offsets": draw.numbers(variables, [0, 0, 1, -1]),
    }


@pytest.mark.kernels
def test_hall_intervals_alone_keep_variables_different(monkeypatch):
    monkeypatch.setattr(all_different, "_MOST_PAIRED", 0)
    monkeypatch.setattr("mtac_pipeline.clausal.encoder.WIDEST_LISTED", 0)
    assert sum(compare("all_different", intervals, seed) for seed in range(40)) > 20


def bounds_at_the_root(csp):
    """Of the CSP's own variables, or None if propagation fails."""
    model = LcgModel(csp)
    run = LcgRun(engine, model, Lcg())
    if run.solve(Limits(nodes=0)).exhausted:
        return None
    sides = (run.memory["core.bound"] >> model.core.code.shift)[: 2 * len(csp.low)].reshape(-1, 2)
    return [(-below, above) for above, below in sides.tolist()]


@pytest.mark.usefixtures("compact")
@pytest.mark.parametrize(
    ("name", "sampler", "promise"),
    [
        ("all_different", intervals, bounds_consistent),
        ("tables", partial(cases.table, allowed=1), domain_consistent),
        ("automata", cases.automaton, domain_consistent),
    ],
)
def test_propagation_leaves_only_bounds_with_a_support(name, sampler, promise, monkeypatch):
    monkeypatch.setattr(all_different, "_FEWEST_FOR_HALL", 3)
    for seed in range(40):
        row, csp, domains = drawn(name, sampler, seed)
        left = promise(KINDS[name], row, csp, domains)
        assert bounds_at_the_root(csp) == ([(own[0], own[-1]) for own in left] if all(left) else None), seed


def test_many_wide_variables_differ_in_linear_room():
    size, draw = 300, Draw(0)
    variables = [draw.variable([0, 10**6]) for _ in range(size)]
    csp = draw.csp(KINDS["all_different"], {"length": size, "variables": variables, "offsets": [0] * size})
    csp = replace(csp, families=tuple(replace(one, domain=range(10**6 + 1)) for one in csp.families))
    model, rng = LcgModel(csp), random.Random(0)
    assert len(model.low) == size + 1
    for spare, is_refuted in ((0, False), (-1, True)):
        run, most = LcgRun(engine, model, Lcg()), np.array(rng.sample(range(size), size))
        run.require(model.layout.literals(2 * np.array(variables), np.minimum(most, size - 1 + spare)))
        outcome = run.solve(Limits())
        assert outcome.nodes == 0
        assert outcome.exhausted if is_refuted else (outcome.values[1:] == most).all()


def routes(draw, depots):
    """With every leg open."""
    size = 6 if depots else 5
    roles = [DEPOT] * depots + draw.numbers(
        range(size - depots), [0, REQUIRED, REQUIRED][: draw.randint(1, 3)]
    )
    stops = {"length": size, "variables": [draw.variable(range(size)) for _ in roles], "offsets": [0] * size}
    demands = draw.numbers(roles, [0, 1, 2, 3] if depots else [0])
    capacity = max(3, sum(demands) // max(depots, 1) + draw.randint(-1, 2))
    return stops | {
        "roles": roles,
        "is_implied": draw.randint(0, 1),
        "demands": demands,
        "capacity": capacity,
    }


@pytest.mark.parametrize("depots", range(4))
def test_routes_have_the_solutions_of_their_predicate(depots):
    replayed = 0
    for seed in SEEDS:
        row, csp, domains = drawn("circuits", partial(routes, depots=depots), seed)
        orders = ((0, *one) for one in itertools.permutations(domains[1]))
        found = [one for one in orders if KINDS["circuits"].is_satisfied(row, one, csp)]
        replayed += hold_to(found, csp, domains, seed)
    assert replayed > 0


def test_an_implied_circuit_keeps_a_path_from_closing_too_soon():
    draw = Draw(0)
    stops = {"length": 6, "variables": [draw.variable(range(6)) for _ in range(6)], "offsets": [0] * 6}
    csp = draw.csp(KINDS["circuits"], stops | {"roles": [REQUIRED] * 6, "is_implied": 1})
    run, legs = (
        LcgRun(engine, LcgModel(csp), Lcg()),
        terms.pack(np.arange(1, 4), terms.EQUAL, np.array([1, 2, 0])),
    )
    assert run.assume(legs, Limits()) == (REFUTED, [0, 1, 2])
    assert run.memory["progress.conflicts"] == 0
    assert run.assume(legs[:2], Limits()) == (FOUND, [])


@pytest.mark.parametrize("seed", range(3))
def test_vehicles_have_cp_sats_optimum_and_every_reason_holds(seed):
    instance = load_instance(load_spec("routing"), Routing(customers=6, vehicles=2).draw(random.Random(seed)))
    settings, best = random_settings(random.Random(seed)), solve_by_cp_sat(instance, True)
    result = solve_with(instance, settings)
    assert (result.status, result.objective) == ("optimal", best.objective)
    assert audited(instance, settings, best.solution, work=200_000)
