"""Local search on the real problems in ../shared/field: its rate of moves, routing beside PyVRP, and large instances.

python -m benchmarks.local_search [moves] [pyvrp] [scale]

`pyvrp` needs the extra of that name.
"""

import importlib
import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from statistics import fmean, median
from typing import Any

import mtac_pipeline as mtac
from benchmarks import large_instances
from benchmarks.common import kept, print_table
from benchmarks.field import FIELD, held_out, problem_and_cases
from mtac_pipeline.reporting.gaps import gap
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.synthesis.specialised import prepare_engine

LIMITS = (0.05, 0.3, 2.0)
LARGE = {
    "cvrp": (large_instances.routing, 1000),
    "rcpsp": (large_instances.project, 2000),
    "nurse_rostering": (large_instances.roster, 150),
}


@cache
def _tests(name: str) -> tuple[mtac.Spec, list[Any]]:
    spec, cases = mtac.load_spec(FIELD / name / "spec.yaml"), problem_and_cases(name)[1]
    mtac.solve(mtac.load_instance(spec, cases[1].data), "local_search", seconds=0.05)
    return spec, held_out(name)


def rate(name: str) -> float:
    spec, cases = _tests(name)
    results = [mtac.solve(mtac.load_instance(spec, case.data), "local_search", seconds=0.5) for case in cases]
    return median(result._details["moves"] / result.search_seconds for result in results)


def moves() -> None:
    names = ("cvrp", "flow_shop", "rcpsp", "nurse_rostering", "flexible_job_shop", "course_timetabling")
    rows = [(name, f"{kept(f'local_search/moves-{name}', rate, name) / 1e6:.2f}") for name in names]
    print_table(("Problem", "Million moves priced a second"), rows)


def _by_pyvrp(data: dict[str, Any], seconds: float, seed: int) -> int | None:
    """Building its model counts, as grounding does."""
    library, stop = importlib.import_module("pyvrp"), importlib.import_module("pyvrp.stop")
    started, model = time.perf_counter(), library.Model()
    places = [model.add_location(0, 0) for _ in data["demand"]]
    model.add_depot(places[0])
    model.add_vehicle_type(data["vehicles"], capacity=data["capacity"])
    for place, demand in zip(places[1:], data["demand"][1:], strict=True):
        model.add_client(place, delivery=demand)
    for place, row in zip(places, data["distance"], strict=True):
        for other, distance in zip(places, row, strict=True):
            model.add_edge(place, other, distance)
    problem = model.data()
    left = stop.MaxRuntime(max(seconds - (time.perf_counter() - started), 1e-3))
    result = library.solve(problem, left, seed=seed, collect_stats=False, display=False)
    return int(result.cost()) if result.is_feasible() else None


def routing_gaps(seconds: float) -> list[float]:
    spec, cases = _tests("cvrp")
    runs = [(case, seed) for case in cases for seed in range(3 if seconds < 1 else 1)]
    ours = [
        gap(
            mtac.solve(
                mtac.load_instance(spec, case.data), "local_search", seconds=seconds, seed=seed
            ).objective,
            case.best,
        )
        for case, seed in runs
    ]
    return [fmean(ours), fmean(gap(_by_pyvrp(case.data, seconds, seed), case.best) for case, seed in runs)]


def pyvrp() -> None:
    rows = [
        (limit, *(f"{one:.2%}" for one in kept(f"local_search/pyvrp-{limit}", routing_gaps, limit)))
        for limit in LIMITS
    ]
    print_table(("Seconds", "Gap of local_search", "Gap of PyVRP"), rows)


def _large_run(name: str, size: int) -> dict[str, Any]:
    spec, make = mtac.load_spec(FIELD / name / "spec.yaml"), LARGE[name][0]
    mtac.solve(mtac.load_instance(spec, make(5)), "local_search", seconds=0.05)
    instance, started = mtac.load_instance(spec, make(size)), time.perf_counter()
    result = mtac.solve(instance, "local_search", seconds=10)
    call, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    first = result.improvements[0][0] if result.improvements else None
    return {"first": first, "call": call, "peak": peak / 1024}


def large_run(name: str, size: int) -> dict[str, Any]:
    """In a process of its own, so that the peak is this run's, or else that of the process which starts it."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_large_run, name, size).result()


def allocated(name: str, size: int) -> float:
    """The peak of what Python and NumPy allocate to ground, lay out and begin the search, in MB."""
    instance = mtac.load_instance(mtac.load_spec(FIELD / name / "spec.yaml"), LARGE[name][0](size))
    build = prepare_engine(instance.spec, LocalSearch())
    tracemalloc.start()
    build(build.grounder(instance))(Limits(work=1), 0, False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def scale() -> None:
    rows = []
    for name, (_, size) in LARGE.items():
        large = kept(f"local_search/scale-{name}", large_run, name, size)
        first = "None" if large["first"] is None else f"{large['first']:.2f}"
        peaks = (
            kept(f"local_search/allocated-{name}-{own}", allocated, name, own) for own in (size // 10, size)
        )
        growth = " and ".join(f"{peak:.1f}" for peak in peaks)
        rows.append((name, size, first, f"{large['call']:.1f}", f"{large['peak']:.0f}", growth))
    print_table(
        (
            "Problem",
            "Size",
            "First solution, s",
            "Call, s",
            "Peak, MB",
            "MB allocated, at a tenth of the size and in full",
        ),
        rows,
    )


if __name__ == "__main__":
    if not FIELD.is_dir():
        sys.exit(f"{FIELD} is absent, so there is nothing to measure.")
    parts = {"moves": moves, "pyvrp": pyvrp, "scale": scale}
    for part in sys.argv[1:] or parts:
        parts[part]()
