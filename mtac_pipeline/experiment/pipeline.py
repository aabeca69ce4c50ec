"""The stages of an experiment: sample, learn, compare, report."""

import logging
from dataclasses import asdict
from pathlib import Path

from mtac_pipeline.csp.grounding.ground import ground
from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.experiment.comparison import compare
from mtac_pipeline.experiment.config import ExperimentConfig
from mtac_pipeline.experiment.sampling import sample
from mtac_pipeline.files import write_text
from mtac_pipeline.language.spec_reader import load_spec
from mtac_pipeline.learning.learn import Task, own_rules, run_learner
from mtac_pipeline.reporting import run_folder, terminal
from mtac_pipeline.reporting.report import write_report
from mtac_pipeline.synthesis.program import program_text
from mtac_pipeline.synthesis.solver_file import Solver, save_solver
from mtac_pipeline.trials.solving import METHODS, Method, warn_of_goals

log = logging.getLogger(__name__)


def run_experiment(config: ExperimentConfig, folder: Path) -> None:
    spec = load_spec(Path(config.spec.path) if config.spec.path else str(config.spec.name))
    warn_of_goals(spec)
    train, test = sample(spec, config.distribution, config.seed)
    limits = Limits(config.limits.seconds, config.limits.nodes)
    task = Task(
        train,
        limits,
        config.budget.seconds,
        config.seed,
        config.executor.workers,
        config.learner,
        config.pool,
    )
    # Bad input must show now, before any time is spent or any earlier result is moved.
    for instance in (*train, *test):
        ground(instance)
    own_rules(task)
    run_folder.make_room(folder)

    with terminal.progress() as bars:
        bar = bars.add_task(f"Learning on {len(train)} instances", total=config.budget.seconds)
        learned = run_learner(task, folder / "trials.jsonl", lambda spent: bars.update(bar, completed=spent))
        bars.update(bar, completed=config.budget.seconds)
        solver = Solver(spec, learned.configuration)
        save_solver(solver, folder / "solver.json")
        write_text(folder / "solver.py", program_text(solver))
        for note in learned.notes:
            log.warning("%s", note)

        methods: dict[str, Method] = {"learned": learned.configuration} | {
            name: METHODS[name] for name in config.baselines
        }
        runs = {name: bars.add_task(f"Testing {name}", total=len(test), start=False) for name in methods}

        def on_run(name: str) -> None:
            bars.start_task(runs[name])
            bars.advance(runs[name])

        rows = compare(methods, test, train[0], limits, config.seed, on_run)

    learning = {key: value for key, value in asdict(learned).items() if key != "configuration"}
    settings = config.model_dump(mode="json")
    run_folder.save(folder, config.name or spec.name, settings, learning | {"instances": len(train)}, rows)
    write_report(folder)
    terminal.show_run(folder)
