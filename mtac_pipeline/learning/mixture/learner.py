"""`learner=mixture`: several learning phases, and a race among their mixtures on instances that they did not see."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.learning.learner import Learner, Training
from mtac_pipeline.learning.mixture.phase import Phase, Pool, learning_phase
from mtac_pipeline.learning.mixture.settings import MixtureSettings
from mtac_pipeline.learning.mixture.shaping import in_tiers, measure_costs, prunings
from mtac_pipeline.learning.mixture.weights import Weights
from mtac_pipeline.learning.race import Race, training_count
from mtac_pipeline.learning.record import Learned
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.backtracking.settings import ONE_ADVISOR, Backtracking
from mtac_pipeline.search.choosing.mixture import Member
from mtac_pipeline.search.registry import Search
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.synthesis.solver_file import load_solver
from mtac_pipeline.trials.ledger import Ledger, OutOfBudgetError

_PHASE_SHARE, _FIRST_RACE_SHARE = 0.4, 0.75
"""The parts of the budget by which the phases, and then the first race, must end."""
_SAFE_CHOICE = "min_domain_over_weighted_degree"
_MOST_REFUTERS = 6
"""From each phase."""


class MixtureLearner(MixtureSettings, Learner):
    weighs_advisors = True

    def engines(self, instances: Sequence[Instance]) -> list[Search]:
        return [ONE_ADVISOR]

    def usable(self, spec: Spec, rules: Sequence[Rule]) -> list[Rule]:
        return [rule for rule in rules if not rule.prunes]

    def require_fit(self, spec: Spec, own_rules: Sequence[Rule]) -> None:
        saved_weights(self.start_from)

    def learn(self, training: Training) -> Learned:
        voters = {rule.text: rule for rule in training.rules}
        pool = Pool((*training.advisors, *voters), voters, self, saved_weights(self.start_from))
        return learn_mixture(training.ledger, pool, training.budget)


def saved_weights(path: str | None) -> dict[str, Weights]:
    if path is None:
        return {}
    mixture = getattr(load_solver(Path(path)).configuration, "mixture", None)
    if mixture is None:
        raise InputError(f"learner.start_from: {path} is not a mixture, so it has no weights to start from")
    return {member.name: member.weights for member in mixture.members}


def learn_mixture(ledger: Ledger, pool: Pool, budget: float) -> Learned:
    settings, usual = pool.settings, ledger.terms
    races = settings.prune or settings.runs > 1
    training = range(training_count(len(ledger.instances), settings.validation if races else 0))
    validation = range(len(training), len(ledger.instances)) or training
    ledger.deadline = budget * (_PHASE_SHARE if races else 1)
    ledger.terms = replace(usual, nodes=min(settings.nodes, usual.nodes or settings.nodes))
    phases = ledger.map(
        lambda run: learning_phase(ledger, training, pool, f"{usual.seed} {run}"), range(settings.runs)
    )
    ledger.terms = usual
    notes = ["The budget ended a learning phase early."] if ledger.is_over else []
    kept = [(phase, phase.profile.above_benchmarks()) for phase in phases]
    sources = {pool.configuration(in_tiers(members, settings)): phase for phase, members in kept if members}
    if not sources:
        refuted = any(phase.refuters for phase in phases)
        advice = "" if refuted else "; raise learner.nodes, limits.seconds or budget.seconds"
        notes.append(f"No weights were learned, as no training problem was solved{advice}.")
    # As in the thesis, a phase that learned nothing is tested with its first weights.
    winner = next(iter(sources), pool.alone(*pool.names))
    if races:
        ledger.deadline = budget * _FIRST_RACE_SHARE
        winner = _choose(ledger, validation, pool, kept, sources, budget, notes)
    shown = sources.get(winner, phases[0])
    runs, history = [phase.figures() for phase in phases], [asdict(step) for step in shown.steps]
    described = {"runs": runs, "profile": shown.profile.weights, "history": history}
    return Learned(winner, notes=notes, mixture=described)


def _choose(
    ledger: Ledger,
    instances: Sequence[int],
    pool: Pool,
    kept: Sequence[tuple[Phase, list[Member]]],
    sources: dict[Backtracking, Phase],
    budget: float,
    notes: list[str],
) -> Backtracking:
    """Adds the mixtures that it makes to `sources`. Unsolvable instances count in a race like any other."""
    settings, race = pool.settings, Race(ledger, instances, ledger.terms.seconds, places=1)
    leader = pool.alone(_SAFE_CHOICE) if settings.prune or not sources else next(iter(sources))
    whole = list(sources)
    pruned: dict[Backtracking, Phase] = {}
    if settings.prune:
        names = list(dict.fromkeys(member.name for _, members in kept for member in members))
        with contextlib.suppress(OutOfBudgetError):
            costs = measure_costs(ledger, instances, pool, names)
            for phase, members in kept:
                for fewer in filter(None, prunings(members, costs)):
                    pruned[pool.configuration(in_tiers(fewer, settings))] = phase
    refuters = {challenger: phase for phase, _ in kept for challenger in phase.refuters[-_MOST_REFUTERS:]}
    sources |= pruned | refuters
    leader, _ = race.winner(leader, [*pruned, *refuters, *whole])
    ledger.deadline = budget
    winner, finished = race.winner(leader, list(_neighbours(leader))) if settings.prune else (leader, True)
    if leader in sources:
        sources[winner] = sources[leader]
    elif sources:
        notes.append(
            "No learned mixture beat dom/wdeg alone on the validation instances, so the solver uses that."
        )
    if not finished:
        notes.append(
            "The budget ended the race early, so the winner was chosen on part of the validation instances."
        )
    return winner


def _neighbours(configuration: Backtracking) -> Iterator[Backtracking]:
    """With the other branching, with restarts, or with one advisor fewer."""
    mixture = configuration.mixture
    assert mixture
    yield replace(configuration, branching="k-way" if configuration.branching == "2-way" else "2-way")
    yield replace(configuration, restarts=100)
    for dropped in mixture.members if len(mixture.members) > 1 else ():
        members = tuple(member for member in mixture.members if member != dropped)
        rules = tuple(rule for rule in configuration.rules if rule.text != dropped.name)
        yield replace(configuration, rules=rules, mixture=replace(mixture, members=members))
