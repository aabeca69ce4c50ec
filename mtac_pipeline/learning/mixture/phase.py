"""One learning phase: solve problems in turn, learn from those solved, and start afresh when failures mount."""

import contextlib
import random
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mtac_pipeline.learning.mixture.settings import MixtureSettings
from mtac_pipeline.learning.mixture.weights import Profile, Weights
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking.settings import Backtracking
from mtac_pipeline.search.choosing.mixture import BENCHMARKS, Member, Mixture
from mtac_pipeline.trials.ledger import Ledger, OutOfBudgetError

_STABLE_WINDOW = 10
"""Solved problems."""


@dataclass(frozen=True)
class Pool:
    names: tuple[str, ...]
    rules: Mapping[str, Rule]
    settings: MixtureSettings
    saved: Mapping[str, Weights] = field(default_factory=dict)

    def configuration(
        self, members: Sequence[Member], trace: Literal["none", "supports", "kappa"] = "none"
    ) -> Backtracking:
        settings = self.settings
        p = 0 if settings.p == "all" else settings.p
        mixture = Mixture(tuple(members), settings.preference, p, settings.stages, trace)
        rules = tuple(self.rules[member.name] for member in members if member.name in self.rules)
        return Backtracking(rules, settings.propagation, settings.branching, mixture=mixture)

    def alone(self, *names: str) -> Backtracking:
        return self.configuration([Member(name, (1.0,) * (len(self.settings.stages) + 1)) for name in names])


@dataclass(frozen=True)
class Step:
    status: str
    nodes: int
    restarted: bool
    """Whether a full restart followed this problem."""
    weights: dict[str, Weights]


@dataclass
class Phase:
    profile: Profile
    steps: list[Step] = field(default_factory=list)
    early_failures: int = 0
    refuters: list[Backtracking] = field(default_factory=list)
    """The subsets that proved a problem unsolvable. They teach no weights, but can be raced."""

    def figures(self) -> dict[str, int]:
        return {
            "problems": len(self.steps),
            "unsolved": sum(step.status not in ("solved", "unsatisfiable") for step in self.steps),
            "early_failures": self.early_failures,
            "full_restarts": sum(step.restarted for step in self.steps),
            "nodes": sum(step.nodes for step in self.steps),
        }


def subset(names: Sequence[str], settings: MixtureSettings, rng: random.Random) -> list[str]:
    """The same share of the variable advisors and of the value advisors."""
    if settings.subsets == "all":
        return list(names)
    share = rng.uniform(*settings.subsets) if isinstance(settings.subsets, tuple) else settings.subsets
    groups = ([name for name in names if Member(name, ()).orders_values == kind] for kind in (False, True))
    return [
        name for group in groups if group for name in rng.sample(group, max(1, round(share * len(group))))
    ]


def learning_phase(ledger: Ledger, instances: Sequence[int], pool: Pool, seed: str) -> Phase:
    """Ends after `problems` since the last full restart, or `most_problems` in all. Few instances are used again."""
    settings, rng = pool.settings, random.Random(seed)
    order = rng.sample(instances, len(instances))
    phase = Phase(Profile(pool.names, settings, pool.saved))
    failures, window = settings.full_restart or (1, 0)
    recent: deque[bool] = deque(maxlen=window)
    history: list[dict[str, Weights]] = []
    since_restart = 0
    with contextlib.suppress(OutOfBudgetError):
        while (
            since_restart < settings.problems
            and len(phase.steps) < settings.most_problems
            and not _is_stable(history, settings.stable)
        ):
            weights = phase.profile.weights
            members = [Member(name, weights[name]) for name in subset(pool.names, settings, rng)]
            silent = [Member(name, (0.0,) * len(weights[name])) for name in BENCHMARKS]
            configuration = pool.configuration(
                members + silent, "kappa" if settings.algorithm == "rswl_kappa" else "supports"
            )
            trial = ledger.trial(configuration, order[len(phase.steps) % len(order)], ledger.terms.seconds)
            since_restart += 1
            if trial.lesson and trial.answered and configuration.mixture:
                phase.profile.learn(configuration.mixture.in_order, trial.lesson, trial.nodes)
                history.append(phase.profile.weights)
            if trial.status == "unsatisfiable":
                phase.refuters.append(pool.configuration(members))
            elif history:
                recent.append(not trial.answered)
            else:
                phase.early_failures += 1
            restart = sum(recent) >= failures and len(phase.steps) + 1 < settings.most_problems
            phase.steps.append(Step(trial.status, trial.nodes, restart, phase.profile.weights))
            if restart:
                phase.profile, history, since_restart = Profile(pool.names, settings, pool.saved), [], 0
                recent.clear()
    return phase


def _is_stable(history: Sequence[Mapping[str, Weights]], tolerance: float | None) -> bool:
    if tolerance is None or len(history) < _STABLE_WINDOW:
        return False
    recent = [list(weights.values()) for weights in history[-_STABLE_WINDOW:]]
    return bool(np.std(recent, axis=0).max() < tolerance)
