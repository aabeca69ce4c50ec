"""`circuit` and `routes` in a spec."""

import itertools
import math
import random

import pytest

import mtac_pipeline as mtac
from mtac_pipeline.experiment.pictures import pictures_of
from mtac_pipeline.jit.kernels import JIT
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.backtracking.settings import DEFAULT
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.stock import STOCK
from tests.local.walks import hold_to_checker, laid_out
from tests.routes.stated import trial, trial_with_steps
from tests.support.problems import brute_force, engine_solutions, problem, solve_by_cp_sat, solve_with
from tests.synthesis.exports import exported

WORK = 1_000_000 if JIT else 30_000
RNG = random.Random(0)
POINTS = [(RNG.randrange(100), RNG.randrange(100)) for _ in range(6)]
FAR = [[round(math.dist(one, other)) for other in POINTS] for one in POINTS]
TOUR = """
given: {Stop: set, Depot: set, "far[Stop, Stop]": int, "need[Stop]": int}
find: {"go[Stop]": Stop}
constraints:
  it: RULE
minimize: sum(far[s, go[s]] for s in Stop)
"""
CIRCUIT, ROUTES = "circuit(go[s] for s in Stop)", "routes((go[s] for s in Stop), Depot)"
LOADED = "routes(((go[s], need[s]) for s in Stop), Depot, 5)"
LISTS = {
    "numbers": list(range(6)),
    "from one": [3, 1, 2, 6, 5, 4],
    "names": list("fbadce"),
    "gaps": [40, -3, 7, 8, 22, 1],
    "wide gaps": [10_234, 55_012, 3, 90_000, 70, 8000],
}
RULES = {
    "a tour": CIRCUIT,
    "optional stops": "circuit(go[s] for s in Stop if go[s] != s) and all(go[d] != d for d in Depot)",
    "no loads": ROUTES,
    "loads": LOADED,
    "two loads": f"{LOADED} and routes(((go[s], 1) for s in Stop), Depot, 3)",
    "no demands": LOADED.replace("need[s]", "0"),
}


def tour_data(stops):
    size = len(stops)
    far = [row[:size] for row in FAR[:size]]
    return {"Stop": stops, "Depot": stops[:2], "far": far, "need": [0, 1, 3, 0, 2, 3][:size]}


def tour(rule, stops):
    return problem(TOUR.replace("RULE", rule), **tour_data(stops))


def shortest(instance, stops):
    solutions = ({"go": dict(zip(stops, order, strict=True))} for order in itertools.permutations(stops))
    return min(found.objective for found in (mtac.check(instance, one) for one in solutions) if found)


@pytest.mark.parametrize("seed", range(40))
def test_every_solver_counts_the_orders_of_visits(seed):
    trial(seed)


def test_stated_routes_agree_with_the_checker_beside_any_steps():
    assert sum(map(trial_with_steps, range(20)))


@pytest.mark.parametrize(
    ("rule", "counts"),
    [
        (CIRCUIT, [1, 1, 1, 2]),
        (f"not {CIRCUIT}", [0, 0, 3, 25]),
        (ROUTES, [1, 1, 2, 4]),
        ("routes((go[s] for s in Stop), [])", [1, 0, 0, 0]),
        ("circuit((s + 2) % len(Stop) for s in Stop)", [1, 1, 0, 27]),
        ("all(circuit(go[s] for s in range(k + 1) if k != 1) for k in Stop)", [1, 1, 2, 0]),
        ("all(not circuit(go[s] for s in range(k + 1)) for k in Stop)", [1, 0, 1, 13]),
        ("circuit(go[s] for s in [t // 2 for t in range(2 * len(Stop))])", [1, 1, 1, 2]),
        ("circuit(go[go[s]] for s in Stop)", [1, 1, 0, 2]),
        ("circuit(go[s] + 0 // go[s] for s in Stop)", [1, 0, 0, 0]),
        ("len(Stop) != 2 or circuit([go[1], go[0]])", [1, 1, 1, 27]),
        ("routes(((go[s], 0.75 * (s > 1)) for s in Stop), Depot, 1)", [1, 1, 2, 4]),
        ("routes(((go[s], 1) for s in Stop), Depot, 1.5)", [1, 1, 2, 0]),
        ("routes(((go[s], 1000000000 + s) for s in Stop), Depot, 2000000002)", [1, 1, 2, 2]),
    ],
)
def test_few_stops_and_unusual_operands(rule, counts):
    for size, count in enumerate(counts):
        instance = tour(rule, list(range(size)))
        assert len(solutions := brute_force(instance)) == count
        assert engine_solutions(instance) == solutions
        assert solve_by_cp_sat(instance, count=True).count == count


@pytest.mark.parametrize(
    ("rule", "stops"), list(zip(RULES.values(), itertools.cycle(LISTS.values()))), ids=RULES
)
def test_local_search_moves_whole_routes(rule, stops):
    instance = tour(rule, stops)
    model = laid_out(instance)[2]
    assert isinstance(model.structure.timing, Routes)
    assert model.moves == ["relocate", "exchange", "uncross", "swap_tails"]
    assert hold_to_checker(instance, 0)
    assert solve_with(instance, LocalSearch(), work=WORK).objective == shortest(instance, stops)


@pytest.mark.parametrize("settings", [LocalSearch(), STOCK["lns"]], ids=["local search", "lns"])
def test_a_filtered_set_gets_the_moves_too(settings):
    instance = tour("circuit(go[s] for s in Stop if need[s] > 0)", list(range(6)))
    assert laid_out(instance)[2].structure.timing.values.tolist() == [1, 2, 4, 5]
    assert hold_to_checker(instance, 0)
    assert solve_with(instance, settings, work=WORK).objective == solve_by_cp_sat(instance).objective


@pytest.mark.parametrize("solver", ["lns", "min_conflicts", "python_constraint", "sat"])
def test_the_other_solvers_reach_the_optimum(solver):
    stops = [9, 2, 5, 14]
    instance = tour(LOADED.replace("5", "3"), stops)
    result = (
        solve_with(instance, STOCK[solver], work=WORK) if solver in STOCK else mtac.solve(instance, solver)
    )
    assert result.objective == shortest(instance, stops)


@pytest.mark.parametrize("stops", LISTS.values(), ids=LISTS)
def test_the_report_maps_a_tour(stops):
    solution = {"go": dict(zip(stops, [*stops[1:], stops[0]], strict=True))}
    found = pictures_of(tour(CIRCUIT, stops), solution, math.inf)["map"]
    (route,) = ([found["labels"][at] for at in route] for route in found["routes"])
    assert len(route) == 7
    assert set(itertools.pairwise(route)) == {(str(one), str(other)) for one, other in solution["go"].items()}


@pytest.mark.parametrize("rule", [CIRCUIT, ROUTES, LOADED])
def test_it_is_printed_as_it_was_written(rule):
    node = parse_spec(TOUR.replace("RULE", rule), "spec.yaml").constraints["it"]
    assert parse_spec(TOUR.replace("RULE", show(node)), "spec.yaml").constraints["it"] == node


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("circuit(go)", "takes the successor of each element"),
        ("circuit((go[s], 1) for s in Stop)", "takes the successor of each element"),
        ("circuit(go[s] for s in Stop for t in Stop)", "one loop with one variable"),
        ("routes(go[s] for s in Stop)", "takes successors and depots"),
        ("routes((go[s] for s in Stop), Depot, 4)", "takes successors and depots"),
        ("routes((go[s] for s in Stop), [go[0]])", "that the data alone give"),
        ("routes(((go[s], 'a') for s in Stop), Depot, 4)", "a name is used as a number"),
        (f"routes(((go[s], {2**59}) for s in Stop), Depot, 4)", r"2\*\*60"),
    ],
)
def test_wrong_operands_are_refused(rule, message):
    with pytest.raises(mtac.InputError, match=rf"spec.yaml:5.*{message}"):
        engine_solutions(tour(rule, [0, 1, 2]))


@pytest.mark.kernels
@pytest.mark.skipif(JIT, reason="each would compile an engine; they run in the pass without the JIT")
@pytest.mark.parametrize("settings", [DEFAULT, LocalSearch()], ids=["backtracking", "local search"])
def test_an_exported_solver_keeps_the_loads(tmp_path, settings):
    stops = list("ebadc")
    instance = tour(LOADED.replace("5", "4"), stops)
    result = exported(mtac.Solver(instance.spec, settings), tmp_path)(tour_data(stops), seconds=0.5)
    assert result["objective"] == shortest(instance, stops)
