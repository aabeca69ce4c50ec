"""Runs the chosen learner: builds its pool, compiles the engine, and starts the workers."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mtac_pipeline.csp.grounding.ground import ground
from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.engine.run import compiled_schema
from mtac_pipeline.files import read_text
from mtac_pipeline.heuristics.analytic import derive_rules
from mtac_pipeline.heuristics.configuration import DOM_WDEG, Configuration, Rule
from mtac_pipeline.heuristics.rules import user_rule
from mtac_pipeline.heuristics.scores import MOST_RULE_CASES, ground_rules
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.learning.record import Learned
from mtac_pipeline.learning.rule_learner import learn_rules
from mtac_pipeline.learning.settings import FixedSettings, PoolSettings, RuleSearchSettings
from mtac_pipeline.trials.executor import LocalExecutor
from mtac_pipeline.trials.ledger import Ledger, Terms
from mtac_pipeline.trials.trial import load_instances


@dataclass(frozen=True)
class Task:
    instances: Sequence[Instance]
    limits: Limits
    budget: float
    seed: int = 0
    workers: int | None = None
    learner: RuleSearchSettings | FixedSettings = field(default_factory=RuleSearchSettings)
    pool: PoolSettings = field(default_factory=PoolSettings)


def own_rules(task: Task) -> list[Rule]:
    """The rules that the user wrote, checked against the spec and tried on an instance."""
    spec = task.instances[0].spec
    if isinstance(task.learner, FixedSettings):
        rules = [
            DOM_WDEG if text == DOM_WDEG.text else user_rule(spec, text, "learner.rules")
            for text in task.learner.rules
        ]
    else:
        rules = [user_rule(spec, text) for text in task.pool.rules]
        rules += _rules_in_file(spec, Path(task.pool.file)) if task.pool.file else []
    grounding = ground(task.instances[0])
    for rule in rules:
        ground_rules(grounding, [rule], MOST_RULE_CASES)
    return rules


def _rules_in_file(spec: Spec, path: Path) -> list[Rule]:
    lines = enumerate((line.strip() for line in read_text(path).split("\n")), start=1)
    return [
        user_rule(spec, line, f"{path}:{number}")
        for number, line in lines
        if line and not line.startswith("#")
    ]


def run_learner(
    task: Task, log_path: Path | None = None, on_progress: Callable[[float], None] = lambda _: None
) -> Learned:
    """`on_progress` hears how many seconds of the budget are spent."""
    rules, settings = own_rules(task), task.learner
    started = time.perf_counter()
    compiled_schema()
    compile_seconds = time.perf_counter() - started
    with log_path.open("w", encoding="utf-8") if log_path else contextlib.nullcontext() as log:
        if isinstance(settings, FixedSettings):
            configuration = Configuration(
                tuple(rules), settings.propagation, settings.branching, settings.restarts
            )
            notes = ["The configuration was stated, not learned."]
            return Learned(configuration, notes=notes, compile_seconds=compile_seconds)
        if "analytic" in task.pool.generators:
            rules += derive_rules(task.instances[0].spec)
        pool = list(dict.fromkeys(rules))
        with LocalExecutor(task.workers, load_instances, list(task.instances)) as executor:
            terms = Terms(task.seed, task.limits.nodes, settings.cost)
            ledger = Ledger(executor, task.instances, terms, log, on_progress)
            learned = learn_rules(ledger, pool, settings, task.limits.seconds, task.budget)
    learned.pool_size, learned.trials, learned.solver_seconds = len(pool), ledger.count, ledger.solver_seconds
    learned.seconds, learned.compile_seconds = (
        time.perf_counter() - started - compile_seconds,
        compile_seconds,
    )
    return learned
