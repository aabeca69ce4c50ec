"""python -m benchmarks.speed quick|full [--docs] [--practice] [--without PART,...] [CLASS...]"""

import argparse
import logging
import re
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.common import RESULTS, kept
from benchmarks.speed import ace, cp_sat, processes, tables
from benchmarks.speed.classes import CLASSES, DATA, FORMS, Form, prepared
from benchmarks.speed.contenders import OPTIONAL, contenders, measure, measure_finalist
from mtac_pipeline import Solver, load_solver, save_solver
from mtac_pipeline.experiment.comparison import settle
from mtac_pipeline.learning.learn import Task, run_learner
from mtac_pipeline.reporting.run_folder import Row
from mtac_pipeline.support.errors import WrongAnswerError

PAGE, PICTURE = Path("docs/speed.md"), Path("docs/images/speed.png")
PARTS = (*OPTIONAL, "processes")
"""What can be left out, and added by a later run. The last is the tables of start-up and of learning."""


def _learn(task: Task, path: Path) -> dict[str, Any]:
    learned = run_learner(task)
    save_solver(Solver(task.instances[0].spec, learned.configuration), path)
    return {"seconds": learned.seconds, "compile_seconds": learned.compile_seconds}


def run_class(name: str, form: Form, without: Sequence[str]) -> tables.Standing:
    (task, test), folder = prepared(name, form), form.folder / name
    key = folder.relative_to(RESULTS)
    learning = kept(f"{key}/learning", _learn, task, folder / "solver.json")
    methods = {"auto": load_solver(folder / "solver.json").configuration, "translation": "cp_sat"}
    racing = task.instances[: max(1, form.race // CLASSES[name].weight)]
    laps = kept(f"{key}/race", cp_sat.run_race, name, racing, task.limits.seconds, task.seed)
    runs = {
        one: kept(f"{key}/cp_sat-{one.model}-{one.setting}", measure_finalist, name, one, task, test)
        for one in cp_sat.finalists(name, laps)
    } | {
        one: kept(f"{key}/{one}", measure, name, one, methods.get(one, one), task, test)
        for one in contenders(name)
        if one not in without
    }
    rows = [
        Row(*(row[field] for field in Row.__dataclass_fields__ if field in row))
        for own in runs.values()
        for row in own
    ]
    for dispute in settle(rows, test[0].spec.objective_sign)[1]:
        raise WrongAnswerError(dispute.in_words())
    standing = tables.Standing(name, learning, runs)
    print(f"{standing.title}: {standing.ratio(standing.rival)}", file=sys.stderr, flush=True)
    return standing


def write_docs(parts: dict[str, str], picture: Path) -> None:
    page = PAGE.read_text(encoding="utf-8")
    for name, text in parts.items():
        page = re.sub(
            rf"(?s)(<!-- {name} -->\n).*?(<!-- end -->)",
            lambda found, text=text: found[1] + text + found[2],
            page,
        )
    PAGE.write_text(page, encoding="utf-8")
    shutil.copyfile(picture, PICTURE)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare `auto` with other solvers on every class.")
    parser.add_argument("form", choices=FORMS)
    parser.add_argument("classes", nargs="*", metavar="CLASS", help=f"by default all: {', '.join(CLASSES)}")
    parser.add_argument("--docs", action="store_true", help=f"write the tables into {PAGE}, and the plot")
    parser.add_argument("--practice", action="store_true", help="use instances that may be tuned on")
    parser.add_argument("--without", default="", help=f"any of {','.join(PARTS)}; or `extras` for all these")
    options = parser.parse_intermixed_args()
    if unknown := set(options.classes) - set(CLASSES):
        parser.error(f"no such class: {', '.join(unknown)}")
    without = PARTS if options.without == "extras" else tuple(filter(None, options.without.split(",")))
    if unknown := set(without) - set(PARTS):
        parser.error(f"cannot leave out: {', '.join(unknown)}")
    names = [name for name in options.classes or CLASSES if CLASSES[name].is_available]
    if options.docs and (options.practice or len(names) < len(CLASSES)):
        parser.error("the docs take every class, and no practice")
    if len(names) < len(options.classes or CLASSES):
        print(f"Skipping the real families: their files are not in {DATA}.", file=sys.stderr)
    if not names:
        return
    if not ace.command() and "ace" not in without:
        print(ace.MISSING, file=sys.stderr)
    logging.disable(logging.WARNING)
    form = replace(FORMS[options.form], practice=options.practice)
    standings = [run_class(name, form, without) for name in names]
    parts = {
        "form": tables.setting(form),
        "summary": tables.summary(form, standings),
        "details": tables.details(standings),
        "processes": iter(["These tables were left out of this run.\n"]),
    }
    if not options.classes and "processes" not in without:
        key = form.folder.relative_to(RESULTS)
        parts["processes"] = tables.processes(
            kept(f"{key}/start-up", processes.start_up),
            kept(f"{key}/workers", processes.second_worker, form.budget),
        )
    texts = {name: "\n".join(part) for name, part in parts.items()}
    (form.folder / "tables.md").write_text("\n".join(texts.values()), encoding="utf-8")
    tables.plot(standings, form.folder / "speed.png")
    print(*texts.values(), f"The tables and the plot are in {form.folder}.", sep="\n")
    if options.docs:
        write_docs(texts, form.folder / "speed.png")


if __name__ == "__main__":
    main()
