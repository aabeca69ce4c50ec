"""From the members' trials to a portfolio, with a choice for each instance if that pays on validation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mtac_pipeline.grounding.ground import ground_schedules
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.learning.portfolio.cases import Choices
from mtac_pipeline.learning.portfolio.costs import Costs
from mtac_pipeline.learning.portfolio.evidence import Evidence
from mtac_pipeline.learning.portfolio.methods import ChoosingSettings, Members, Methods
from mtac_pipeline.learning.portfolio.schedules import best_schedule, preceded, widened
from mtac_pipeline.learning.race import training_count
from mtac_pipeline.learning.record import Learned
from mtac_pipeline.search.portfolio.features import CLASS_FEATURES, GROUND_FEATURES, Features, data_features
from mtac_pipeline.search.portfolio.settings import Case, Schedule, Step
from mtac_pipeline.support.arrays import Mask, Reals
from mtac_pipeline.support.stopping import STOP

_WORTH_CHOOSING = 0.95
_FEWEST_TO_VALIDATE = 3


def learn_portfolio(
    methods: Methods,
    members: Members,
    seconds: float,
    finish: Callable[[Costs, Schedule], Schedule],
    fallbacks: Members,
) -> Learned:
    """Compares the members for so many seconds. `finish` gives each schedule its final form, and may add a fallback."""
    ledger, settings = methods.ledger, methods.settings
    evidence = Evidence(ledger, members, settings.first_limit)
    evidence.gather(mixed_order(len(ledger.instances), settings.validation), seconds)
    evidence.deepen()
    costs = evidence.costs()
    cases, findings = choose(costs, ledger.instances, settings)
    cases = [replace(case, schedule=finish(costs, case.schedule)) for case in cases]
    portfolio = methods.portfolio(members | fallbacks, cases)
    return Learned(portfolio, notes=evidence.notes(), portfolio=findings)


def mixed_order(count: int, validation: float) -> list[int]:
    """Training and validation instances in turn, so that any first few hold both."""
    training = training_count(count, validation)
    return sorted(
        range(count),
        key=lambda at: at / training if at < training else (at - training + 0.5) / (count - training),
    )


def choose(
    costs: Costs, instances: Sequence[Instance], settings: ChoosingSettings
) -> tuple[list[Case], dict[str, Any]]:
    """The cases, and the figures that decided them."""
    everything = np.ones(len(costs.instances), dtype=np.bool_)
    training = training_count(len(instances), settings.validation)
    held_out = np.array(costs.instances, dtype=np.int64) >= training
    cases = [Case((), best_schedule(costs, everything, settings.most_steps))]
    findings: dict[str, Any] = {
        "instances": len(costs.instances),
        "members": {name: costs.describe(name) for name in costs.ranked(costs.members)},
        "model": None,
    }
    too_few = min(held_out.sum(), (~held_out).sum()) < _FEWEST_TO_VALIDATE
    if settings.model == "none" or too_few or STOP.requested:
        return cases, findings
    # Ground features are free only where the instance is ground anyway.
    grounds = costs.members[cases[0].schedule[0].member].grounds_constraints
    features = _features([instances[index] for index in costs.instances], grounds)
    models: dict[str, Callable[[Choices, Mask], list[Case]]] = {"tree": Choices.tree}
    if all(name in features for name in CLASS_FEATURES) and features[CLASS_FEATURES[0]].all():
        models["table"] = Choices.table
    models = {name: fit for name, fit in models.items() if settings.model in (name, "best")} or models
    trained = _choices(costs, ~held_out, features, settings.most_steps)
    validated = {name: trained.cost_of(fit(trained, ~held_out), held_out) for name, fit in models.items()}
    single = min(costs.members, key=lambda name: costs.alone(name)[~held_out].sum())
    one_for_all, winner = float(trained.costs[held_out, 0].sum()), min(validated, key=validated.__getitem__)
    findings["validation"] = {
        "instances": int(held_out.sum()),
        "single": float(costs.alone(single)[held_out].sum()),
        "schedule": one_for_all,
        **validated,
        "oracle": float(costs.best_of(costs.members)[held_out].sum()),
    }
    if settings.model != "best" or validated[winner] < _WORTH_CHOOSING * one_for_all:
        final = _choices(costs, everything, features, settings.most_steps)
        shares = final.shares(models[winner](final, everything))
        cases = [replace(case, schedule=widened(costs, case.schedule, taken)) for case, taken in shares]
        findings["model"] = winner
    return cases, findings


def _choices(costs: Costs, among: Mask, features: Mapping[str, Reals], most_steps: int) -> Choices:
    """A schedule for all, one for the instances on which each member is best, and each member alone or before the first."""
    least = costs.best_of(costs.members)
    groups = [among, *(among & (costs.alone(name) <= least) for name in costs.members)]
    schedules = [best_schedule(costs, group, most_steps) for group in groups if group.any()]
    schedules += [(Step(name),) for name, member in costs.members.items() if member.is_complete]
    schedules += [one for name in costs.members for one in preceded(costs, schedules[0], name, among)]
    schedules = [one for one in dict.fromkeys(schedules) if len(one) <= most_steps]
    return Choices(schedules, np.column_stack([costs.of(schedule) for schedule in schedules]), features)


def _features(instances: Sequence[Instance], grounds: bool) -> dict[str, Reals]:
    names = [*data_features(instances[0].spec), *GROUND_FEATURES * grounds]

    def row(instance: Instance) -> list[float]:
        return list(map(Features(instance, partial(ground_schedules, instance)), names))

    table = np.array([row(instance) for instance in instances]).reshape(len(instances), len(names))
    return dict(zip(names, table.T, strict=True))
