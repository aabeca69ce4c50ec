"""One learning trial, as a worker runs it: a configuration on a training instance, under a limit."""

import gc
import time
from dataclasses import dataclass
from typing import Literal

from mtac_pipeline.csp.grounding.ground import Grounding, ground
from mtac_pipeline.csp.grounding.preferences import with_preferences
from mtac_pipeline.csp.outcome import Limits, Outcome
from mtac_pipeline.engine.advice.setup import Lesson, read_lesson
from mtac_pipeline.engine.model import Model
from mtac_pipeline.engine.repair.model import RepairModel
from mtac_pipeline.engine.repair.run import run_repair
from mtac_pipeline.engine.repair.startup import new_ranks
from mtac_pipeline.engine.run import Run
from mtac_pipeline.errors import InputError, TooLargeError
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.heuristics.rules import parse_rule
from mtac_pipeline.heuristics.scores import MOST_RULE_CASES, ground_rules
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.synthesis.specialised import compile_general, general_engine, specialised_engine

Cost = Literal["time", "work"]

# Counted steps as nominal seconds, so that both kinds of cost take the same limits.
_WORK_PER_SECOND = 10**8
_WORK_PER_RULE = 20_000
_WORK_PER_CASE = 5


@dataclass(frozen=True)
class Trial:
    status: Literal["solved", "unsatisfiable", "unknown", "failed"]
    cost: float
    """Seconds, real or nominal, to ground the rules and search. Grounding the CSP is the same for all."""
    limit: float
    nodes: int = 0
    cause: str = ""
    lesson: Lesson | None = None
    """From a solved problem, if a mixture traced it."""

    @property
    def answered(self) -> bool:
        return self.status in ("solved", "unsatisfiable")


_instances: list[Instance] = []
_models: dict[tuple[int, bool], tuple[Grounding, Model | RepairModel]] = {}


def load_instances(instances: list[Instance], learner: str = "rules") -> None:
    compile_general(learner)
    _instances[:] = instances
    _models.clear()
    gc.freeze()


def compile_for(configuration: Configuration) -> None:
    specialised_engine(_instances[0].spec, configuration)


def run_trial(
    configuration: Configuration,
    index: int,
    seed: int,
    limit: float,
    nodes: int | None,
    cost: Cost,
    specialised: bool,
) -> Trial:
    engine = specialised_engine(_instances[index].spec, configuration) if specialised else general_engine
    repair = configuration.repair
    if (index, bool(repair)) not in _models:
        grounding = ground(_instances[index])
        _models[index, bool(repair)] = (
            grounding,
            RepairModel(with_preferences(grounding)) if repair else Model(grounding.csp),
        )
    grounding, model = _models[index, bool(repair)]
    for rule in configuration.rules:
        parse_rule(_instances[index].spec, rule.text)
    started = time.perf_counter()
    try:
        affordable = min(MOST_RULE_CASES, 1 + int(limit * _WORK_PER_SECOND / _WORK_PER_CASE))
        scores = ground_rules(grounding, configuration.rules, affordable)
    except TooLargeError:
        return Trial("unknown", limit, limit, cause="the rules are too large to ground within the limit")
    except InputError as error:
        return Trial("failed", limit, limit, cause=str(error).splitlines()[0])
    run = Run(engine, model, scores, configuration, seed) if isinstance(model, Model) else None

    def search(limits: Limits) -> Outcome:
        if run:
            return run.solve(limits)
        assert repair
        assert isinstance(model, RepairModel)
        return run_repair(engine, model, new_ranks(scores), repair, seed, limits)

    if cost == "work":
        overhead = _WORK_PER_RULE * len(configuration.rules) + _WORK_PER_CASE * scores.work
        outcome = search(Limits(nodes=nodes, work=max(0, int(limit * _WORK_PER_SECOND) - overhead)))
        spent = (overhead + (outcome.work or 0)) / _WORK_PER_SECOND
    else:
        outcome = search(Limits(started + limit - time.perf_counter(), nodes))
        spent = time.perf_counter() - started
    if spent > limit or not (outcome.solutions or outcome.exhausted):
        return Trial("unknown", spent, limit, outcome.nodes or 0)
    traced = outcome.solutions and configuration.mixture and configuration.mixture.trace != "none"
    lesson = read_lesson(run.memory) if traced and run else None
    return Trial(
        "solved" if outcome.solutions else "unsatisfiable", spent, limit, outcome.nodes or 0, lesson=lesson
    )
