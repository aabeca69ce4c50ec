"""Every public file that has a published answer: none may be contradicted. Exits with 1 if one is.

python -m benchmarks.published [--seconds 10] [--count-seconds 60] [--counter default] [FOLDER...]
"""

import argparse
import csv
import logging
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

from benchmarks.common import kept, print_table
from mtac_pipeline import Solver, Spec, load_instance, load_spec, solve
from mtac_pipeline.reporting.findings import duration
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.outcome import Limits
from mtac_pipeline.support.errors import WrongAnswerError
from mtac_pipeline.trials.solving import Supervised

DATA = Path("../shared/data")
SOLVERS = {"default": "`default`", "lcg": "`lcg`", "cp_sat": "CP-SAT"}
COUNTED_IN_FULL = "xcsp3/small"
SPECS = {"chromatic": "chromatic", "clique": "max_clique", "makespan": "job_shop", "optimum": None}
FILE_ORDER = Backtracking((Rule("choose var with min position(var)"),), "mac", "2-way")
"""Counts what `default` does not finish: it suits a file that orders its variables to break symmetry."""

_WORKERS = ExitStack()
_spec = cache(load_spec)


@dataclass(frozen=True)
class Case:
    source: str
    spec: str | None = None
    solvable: bool = True
    count: int | None = None
    best: int | None = None
    is_proved: bool = True
    """Otherwise `best` has been reached, but may not be optimal."""

    @property
    def folder(self) -> str:
        return str(PurePosixPath(self.source).parent)


def published() -> Iterator[Case]:
    with (DATA / "MANIFEST.tsv").open(encoding="utf-8", newline="") as manifest:
        for row in csv.DictReader(manifest, delimiter="\t"):
            file, answer = row["file"], row["known_answer"]
            numbers = {key: int(value) for key, value in re.findall(r"(\w+)=(\d+)", answer)}
            if answer.startswith(("SAT", "UNSAT")):
                yield Case(file, solvable=answer.startswith("SAT"), count=numbers.get("solutions"))
            elif answer.startswith("best-known bins"):
                for name, bins in numbers.items():
                    yield Case(f"{file}#{name}", "bin_packing", best=bins, is_proved=False)
            else:
                yield from (Case(file, SPECS[key], best=value) for key, value in numbers.items())


@cache
def _cp_sat(spec: Spec) -> Supervised:
    return _WORKERS.enter_context(Supervised("cp_sat", spec))


def run(case: Case, solver: str, seconds: float, count: bool) -> dict[str, Any]:
    instance = load_instance(_spec(case.spec) if case.spec else None, DATA / case.source)
    try:
        if solver == "cp_sat":
            result = _cp_sat(instance.spec).solve(instance, Limits(seconds), 0, count)
        else:
            chosen = Solver(instance.spec, FILE_ORDER) if solver == "file_order" else solver
            result = solve(instance, chosen, seconds=seconds, count=count)
    except WrongAnswerError as error:
        return {"status": "failed", "seconds": seconds, "count": None, "wrong": str(error)}
    wrong = result.status != "unknown" and (result.status != "unsatisfiable") != case.solvable
    wrong |= result.count not in (None, case.count)
    if result.objective is not None and case.best is not None:
        excess = instance.spec.objective_sign * (result.objective - case.best)
        wrong |= (excess < 0 and case.is_proved) or (excess > 0 and result.status == "optimal")
    said = f"{result.status}, objective {result.objective}, count {result.count}"
    return {
        "status": result.status,
        "seconds": result.seconds,
        "count": result.count,
        "wrong": wrong and said,
    }


def measured(case: Case, solver: str, seconds: float, count: bool = False) -> dict[str, Any]:
    name = f"published/{case.source}-{solver}-{seconds:g}{'-count' * count}"
    found = kept(name, run, case, solver, seconds, count)
    final = ("optimal", "unsatisfiable") if case.best is not None else ("solved", "unsatisfiable")
    finished = found["count"] is not None if count else found["status"] in final
    return found | {"answered": finished and not found["wrong"] and found["seconds"] <= seconds, "case": case}


def counted(case: Case, counter: str, seconds: float, count_seconds: float) -> dict[str, Any]:
    if case.folder != COUNTED_IN_FULL:
        return measured(case, counter, seconds, True)
    first = measured(case, counter, count_seconds, True)
    if first["answered"] or first["wrong"] or counter != "default":
        return first
    return measured(case, "file_order", count_seconds, True) | {"reordered": True}


def report(cases: list[Case], counter: str, seconds: float, count_seconds: float) -> int:
    folders, every, rows, unfinished, reordered = defaultdict(list), [], [], [], []
    for case in cases:
        folders[case.folder].append(case)
    for folder, own in folders.items():
        runs = [[measured(case, solver, seconds) for case in own] for solver in SOLVERS]
        counts = [counted(case, counter, seconds, count_seconds) for case in own if case.count is not None]
        reordered += [one["case"].source for one in counts if one["answered"] and "reordered" in one]
        unfinished += [one["case"].source for one in counts if not one["answered"]]
        every += [one for group in (*runs, counts) for one in group]
        totals = [
            duration(sum(one["seconds"] if one["answered"] else seconds for one in group)) for group in runs
        ]
        answered = [sum(one["answered"] for one in group) for group in (*runs, counts)]
        rows.append(
            [folder, len(own), *answered[:-1], *totals, f"{answered[-1]} of {len(counts)}" if counts else ""]
        )
        print(*rows[-1], file=sys.stderr, flush=True)
    sums = [sum(row[at] for row in rows) for at in range(1, len(SOLVERS) + 2)]
    rows.append(["All", *sums, *[""] * (len(SOLVERS) + 1)])
    headings = [f"{name} {what}" for what in ("answers", "time") for name in SOLVERS.values()]
    print_table(["Folder", "Instances", *headings, "Exact counts"], rows)
    print(
        f"An answer is a solution, a refutation or a proved optimum within {seconds:g} s; a run with none counts at "
        f"that limit. Counts are by `{counter}`, which has {count_seconds:g} s in {COUNTED_IN_FULL}.\n"
    )
    if reordered:
        print(f"Counted only with the variables taken in the file's order: {', '.join(reordered)}\n")
    if unfinished:
        print(f"Counts not finished: {', '.join(unfinished)}\n")
    wrong = [one for one in every if one["wrong"]]
    print(f"Wrong answers: {len(wrong)} in {len(every)} runs.")
    for one in wrong:
        print(f"- {one['case']}: {one['wrong']}")
    return int(bool(wrong))


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare answers with the published ones.")
    parser.add_argument("folders", nargs="*", default=[""], help="such as cnf or xcsp3/small; by default all")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--count-seconds", type=float, default=60, help=f"for a count in {COUNTED_IN_FULL}")
    parser.add_argument(
        "--counter", choices=("default", "lcg"), default="default", help="which solver counts"
    )
    options = parser.parse_args()
    if not DATA.is_dir():
        print(f"Skipped: the public benchmark files are not in {DATA}")
        return 0
    if not (cases := [case for case in published() if case.source.startswith(tuple(options.folders))]):
        parser.error("no file there has a published answer")
    logging.disable(logging.WARNING)
    with _WORKERS:
        return report(cases, options.counter, options.seconds, options.count_seconds)


if __name__ == "__main__":
    sys.exit(main())
