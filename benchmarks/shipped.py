"""Each shipped spec for a real problem against its twin in ../shared/field, which uses only the older forms.

python -m benchmarks.shipped
"""

import re
import time
from statistics import fmean, geometric_mean

import mtac_pipeline as mtac
from benchmarks.common import kept, print_table
from benchmarks.field import FIELD, held_out, problem_and_cases, script
from mtac_pipeline.grounding.ground import ground_as_stated
from mtac_pipeline.language.document import as_data

TWINS = {
    "rostering": "nurse_rostering",
    "timetabling": "course_timetabling",
    "project": "rcpsp",
    "flexible_job_shop": "flexible_job_shop",
    "flow_shop": "flow_shop",
    "routing": "cvrp",
}
SECONDS, SEEDS = 1.0, 3


def tokens(spec: mtac.Spec) -> int:
    """Words and signs, without the name, the description and the comments."""

    def text(part: object) -> str:
        return (
            " ".join(f"{key} {text(own)}" for key, own in part.items())
            if isinstance(part, dict)
            else str(part)
        )

    sections = {key: part for key, part in as_data(spec.text).items() if key not in ("name", "description")}
    return len(re.findall(r"\w+|[^\w\s]", text(sections)))


def _grounding_seconds(instance: mtac.Instance) -> float:
    def once() -> float:
        started = time.perf_counter()
        ground_as_stated(instance)
        return time.perf_counter() - started

    return min(once() for _ in range(3))


def measure(name: str) -> dict[str, list[float]]:
    """Each figure for the shipped spec, and then for its twin. Their runs alternate."""
    specs = mtac.load_spec(name), mtac.load_spec(FIELD / TWINS[name] / "spec.yaml")
    problem, gaps, seconds = problem_and_cases(TWINS[name])[0], ([], []), ([], [])
    for case in held_out(TWINS[name]):
        instances = [mtac.load_instance(spec, case.data) for spec in specs]
        for own, instance in zip(seconds, instances, strict=True):
            own.append(_grounding_seconds(instance))
        for seed in range(SEEDS):
            for own, instance in zip(gaps, instances, strict=True):
                result = mtac.solve(instance, "local_search", seconds=SECONDS, seed=seed)
                assert not result.solution or problem.score(case.data, result.solution) == result.objective
                own.append(
                    script().gap(script().Run(result.seconds, False, list(result.improvements)), case.best)
                )
    return {
        "tokens": list(map(tokens, specs)),
        "grounding": list(map(geometric_mean, seconds)),
        "gap": list(map(fmean, gaps)),
    }


if __name__ == "__main__":
    mtac.solve(mtac.load_instance(mtac.load_spec("queens"), {"n": 5}), "local_search", seconds=1)
    rows = []
    for name in TWINS:
        found = kept(f"shipped/{name}", measure, name)
        forms = {"tokens": (1, ".0f"), "grounding": (1000, ".1f"), "gap": (100, ".2f")}
        cells = (
            " / ".join(format(scale * one, form) for one in found[key])
            for key, (scale, form) in forms.items()
        )
        rows.append((f"`{name}`", *cells))
    print_table(("Spec", "Tokens", "Grounding, ms", f"Gap after {SECONDS:g} s, %"), rows)
