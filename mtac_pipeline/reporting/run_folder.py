"""A run's results on disk: `summary.json` and `runs.csv`."""

import csv
import io
import itertools
import logging
import math
import os
import platform
import shutil
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields
from importlib import metadata
from pathlib import Path
from statistics import fmean
from typing import Any

from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.files import read_json, read_text, require_format, write_json, write_text
from mtac_pipeline.support.quoting import as_cell, from_cell
from mtac_pipeline.synthesis.solver import Solver
from mtac_pipeline.synthesis.solver_file import load_solver

log = logging.getLogger(__name__)

FORMAT = 1
OUTCOMES = ("report.html", "summary.json", "runs.csv", "solver.json", "solver.py")
_LOGS = ("trials.jsonl", "steps.jsonl")
_RESULTS = ("run.json", *OUTCOMES, *_LOGS, "cross")
_NAMED = "objectives."
"""Before an objective's name, in the heading of its column."""
_LIBRARIES = ("numba", "numpy", "ortools", "python-constraint2", "python-sat")


@dataclass(frozen=True)
class Row:
    """One solver on one test instance."""

    solver: str
    instance: str
    status: str
    seconds: float
    search_seconds: float
    nodes: int | None
    objective: float | None
    objectives: tuple[tuple[str, float], ...] = ()
    """If the spec names its objectives: each with its value."""

    @property
    def answered(self) -> bool:
        return self.status != "unknown"

    @property
    def levels(self) -> tuple[float, ...]:
        """Its objectives in order of priority."""
        return tuple(value for _, value in self.objectives) or (
            () if self.objective is None else (self.objective,)
        )


@dataclass(frozen=True)
class Dispute:
    """A proof on a test instance, and the checked solution that refutes it."""

    instance: str
    solver: str
    claimed: float | list[float] | None
    """The objective that it called optimal, a list if there are several, or None if it claimed that there is no solution."""
    witness: str
    """The solver that found the solution."""
    objective: float | list[float] | None

    def in_words(self, label: Callable[[str], str] = str) -> str:
        claim = "found no solution possible" if self.claimed is None else f"called {self.claimed} optimal"
        value = "" if self.objective is None else f" with objective {self.objective}"
        return (
            f"On {self.instance}, {label(self.solver)} {claim}, but {label(self.witness)} found a solution{value} "
            "that passed the check."
        )


@dataclass(frozen=True)
class StoredRun:
    summary: dict[str, Any]
    rows: list[Row]
    solver: Solver

    @property
    def totals(self) -> dict[str, dict[str, Any]]:
        return self.summary["solvers"]

    def rows_of(self, solver: str) -> list[Row]:
        return [row for row in self.rows if row.solver == solver]

    @property
    def disputes(self) -> list[Dispute]:
        return [Dispute(**content) for content in self.summary.get("disputes", ())]

    def undisputed(self) -> "StoredRun":
        """Without the instances on which any solver gave a false proof."""
        if not (disputed := {dispute.instance for dispute in self.disputes}):
            return self
        rows = [row for row in self.rows if row.instance not in disputed]
        summary = self.summary | {"solvers": totals_by_solver(rows), "disputes": []}
        return StoredRun(summary, rows, self.solver)


def make_room(folder: Path, names: Sequence[str] = _RESULTS) -> None:
    """Create the folder. An earlier run's results move into a subfolder, so that none is lost or mixed in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if earlier := [folder / name for name in names if (folder / name).exists()]:
            shelves = (folder / f"earlier-{number}" for number in itertools.count(1))
            shelf = next(path for path in shelves if not path.exists())
            shelf.mkdir()
            for path in earlier:
                path.rename(shelf / path.name)
            log.info("Moved an earlier run's results to %s", shelf)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as the run folder: {error.strerror}") from None


def copy_logs(source: Path, folder: Path) -> None:
    """So that a run can go on in another folder. Its solver comes too, for an interrupt to leave in place."""
    for name in (*_LOGS, "solver.json"):
        if (source / name).exists():
            shutil.copyfile(source / name, folder / name)
    if (source / "cross").exists():
        shutil.copytree(source / "cross", folder / "cross")


def totals(rows: Sequence[Row]) -> dict[str, Any]:
    nodes = [row.nodes for row in rows if row.nodes is not None]
    reached = [row.objective for row in rows if row.objective is not None]
    optimal = sum(row.status == "optimal" for row in rows)
    goals = {"optimal": optimal, "mean_objective": fmean(reached)} if reached else {}
    by_name: dict[str, list[float]] = {}
    for name, value in (pair for row in rows for pair in row.objectives):
        by_name.setdefault(name, []).append(value)
    means = {name: fmean(values) for name, values in by_name.items()}
    return (
        {
            "attempted": len(rows),
            "solved": sum(row.answered for row in rows),
            "seconds": math.fsum(row.seconds for row in rows),
            "search_seconds": math.fsum(row.search_seconds for row in rows),
            "mean_nodes": sum(nodes) / len(nodes) if nodes else None,
        }
        | goals
        | ({"mean_objectives": means} if means else {})
    )


def totals_by_solver(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    names = dict.fromkeys(row.solver for row in rows)
    return {name: totals([row for row in rows if row.solver == name]) for name in names}


def save(folder: Path, summary: dict[str, Any], rows: Sequence[Row]) -> None:
    table = io.StringIO()
    names = dict.fromkeys(name for row in rows for name, _ in row.objectives)
    headings = [*(part.name for part in fields(Row)[:-1]), *(_NAMED + name for name in names)]
    lines = ([*astuple(row)[:-1], *map(dict(row.objectives).get, names)] for row in rows)
    cells = ([as_cell(one) if isinstance(one, str) else one for one in line] for line in lines)
    csv.writer(table, lineterminator="\n").writerows([headings, *cells])
    write_text(folder / "runs.csv", table.getvalue())
    machine = {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        "cores": os.cpu_count(),
    }
    environment = machine | {library: metadata.version(library) for library in _LIBRARIES}
    head = {"format": FORMAT, "experiment": summary["experiment"], "solvers": totals_by_solver(rows)}
    write_json(folder / "summary.json", head | summary | {"environment": environment})


def _number(cell: str) -> float:
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


def load(folder: Path) -> StoredRun:
    summary = read_json(folder / "summary.json")
    require_format(str(folder / "summary.json"), summary.get("format"), FORMAT)
    rows = [
        Row(
            from_cell(line["solver"]),
            from_cell(line["instance"]),
            line["status"],
            float(line["seconds"]),
            float(line["search_seconds"]),
            int(line["nodes"]) if line["nodes"] else None,
            _number(line["objective"]) if line["objective"] else None,
            tuple(
                (key.removeprefix(_NAMED), _number(cell))
                for key, cell in line.items()
                if cell and key.startswith(_NAMED)
            ),
        )
        for line in csv.DictReader(io.StringIO(read_text(folder / "runs.csv")))
    ]
    return StoredRun(summary, rows, load_solver(folder / "solver.json"))
