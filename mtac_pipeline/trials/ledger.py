"""All the trials of one learning run: it runs none twice, logs each, and holds them to the budget."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TextIO

from mtac_pipeline.language.instance import Instance
from mtac_pipeline.search.registry import Search, schema_of
from mtac_pipeline.support.stopping import STOP
from mtac_pipeline.trials.executor import Executor, ExecutorClosedError, Item, Value
from mtac_pipeline.trials.lanes import Lane, Lanes
from mtac_pipeline.trials.proofs import Proofs
from mtac_pipeline.trials.trial import Cost, Opening, Trial, compile_for, run_trial
from mtac_pipeline.trials.trial_log import Entry, Key, TrialLog
from mtac_pipeline.trials.worker import WorkerLostError

log = logging.getLogger(__name__)

_GRACE_SECONDS = 10.0
_PATIENCE = 1.5
"""A worker has hung if it gives no sign of life for so many times the limit, and the grace."""
_LIBRARY_PATIENCE = 20.0
"""Under counted work. CP-SAT gives no sign while it searches, and its count can run far behind the clock."""
_WORK_PER_TRIAL = 0.0005
"""Nominal seconds of the budget, for sending a trial and setting it up."""
_MOST_WARNINGS = 3


class OutOfBudgetError(Exception):
    pass


@dataclass(frozen=True)
class Terms:
    """What every trial of a run shares."""

    seed: int
    nodes: int | None
    cost: Cost
    seconds: float
    """The longest limit."""


class Ledger:
    """Trials that are in the log already are replayed from it. A stop request ends the budget for good."""

    def __init__(
        self,
        executor: Executor,
        instances: Sequence[Instance],
        terms: Terms,
        log: TextIO | None = None,
        on_trial: Callable[[float], None] = lambda _: None,
    ) -> None:
        self._executor, self._lanes = executor, Lanes(Lane())
        self.instances, self.spec = instances, instances[0].spec
        self.terms = terms
        self.deadline = math.inf
        """In seconds since the phase began."""
        self.specialised = False
        """Whether trials run on each configuration's own compiled engine."""
        self.opening: Opening | None = None
        """What gives each trial a solution to start from and to beat."""
        self.compile_seconds = 0.0
        self.proofs = Proofs(instances)
        self.trial_log = TrialLog(log, instances)
        self._on_trial = on_trial
        self._made: dict[tuple[Key, float], Trial] = {}
        self._losses = 0
        self._lock = threading.Lock()
        self._started = time.perf_counter()
        self._phase_began = 0.0

    @property
    def reached(self) -> int:
        """How many trials the learner has come to, but for those of a `map` in progress or past its deadline."""
        return self._lanes.main.trials

    @property
    def seconds(self) -> float:
        """By the clock. Compiling is left out: it depends on the cache, not on the search."""
        return time.perf_counter() - self._started - self.compile_seconds

    @property
    def elapsed(self) -> float:
        """Of the budget. Under counted work, the nominal seconds of all the trials, however many ran at once."""
        lane = self._lanes.current
        return lane.began + lane.spent if self.terms.cost == "work" else self.seconds

    @property
    def ends(self) -> float:
        """The deadline, on the scale of `elapsed`."""
        return self._phase_began + self.deadline

    @property
    def spent(self) -> float:
        """Since the phase began, on the scale of `deadline`."""
        return self.elapsed - self._phase_began

    @property
    def left_for_trials(self) -> float:
        """The total of the limits that fit before the deadline, if the trials run side by side."""
        return max(0.0, self.ends - self.elapsed) * (1 if self.terms.cost == "work" else self._executor.size)

    @contextlib.contextmanager
    def opened_by(self, opening: Opening | None) -> Iterator[None]:
        before, self.opening = self.opening, opening
        try:
            yield
        finally:
            self.opening = before

    @property
    def is_over(self) -> bool:
        spent = self._lanes.current.reached if self.terms.cost == "work" else self.seconds
        return spent >= self.ends or STOP.requested

    def begin_phase(self) -> None:
        """Hand the ledger to the next learner, whose deadlines count from now."""
        self._phase_began, self.deadline, self.specialised = self.elapsed, math.inf, False

    def map(self, task: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
        """Side by side. A task may be run a second time, so it must change nothing but by asking for trials."""
        deadline = self.ends if self.terms.cost == "work" else math.inf
        return self._lanes.map(self._executor, task, items, deadline)

    def compile(self, configurations: Sequence[Search]) -> None:
        """Side by side, and once for configurations that share an engine."""
        started = time.perf_counter()
        distinct = {(one.method, schema_of(one, self.spec).settled_fields()): one for one in configurations}

        def compile_one(configuration: Search) -> None:
            # What is not compiled now is compiled by the first trial that needs it.
            with contextlib.suppress(WorkerLostError, MemoryError, ExecutorClosedError):
                self._executor.call_on_each_machine(compile_for, configuration)

        self._executor.map(compile_one, distinct.values())
        self.compile_seconds += time.perf_counter() - started

    def latest(self, configuration: Search, index: int) -> Trial | None:
        """The last trial, whatever its limit was."""
        trial = self._lanes.current.known.get(self._key(configuration, index))
        return trial and self.proofs.settled(configuration, index, trial)

    def recall(self, configuration: Search, index: int, limit: float) -> Trial | None:
        """What the trial would give under this limit, if an earlier one shows that."""
        trial = self.latest(configuration, index)
        return trial.within(limit) if trial and _shows(trial, limit) else None

    def trial(self, configuration: Search, index: int, limit: float) -> Trial:
        if known := self.recall(configuration, index, limit):
            return known
        key, lane = self._key(configuration, index), self._lanes.current
        trial = self._counted(key, limit, lane) if self.terms.cost == "work" else self._timed(key, limit)
        self.proofs.add(configuration, index, trial)
        lane.known[key] = trial
        lane.trials += 1
        lane.spent += min(trial.cost, trial.limit) + _WORK_PER_TRIAL
        self._on_trial(self.elapsed)
        if not _shows(trial, limit) and trial.cost >= trial.limit:
            raise OutOfBudgetError
        return self.proofs.settled(configuration, index, trial)

    def _key(self, configuration: Search, index: int) -> Key:
        return Key(
            configuration, index, self.terms.seed + index, self.specialised, self.terms.nodes, self.opening
        )

    def _counted(self, key: Key, limit: float, lane: Lane) -> Trial:
        """Nothing here may depend on how far the other lanes have come, but for giving up."""
        if lane.reached >= self.ends:
            raise OutOfBudgetError
        allowed = min(limit, self.ends - (lane.spent if lane is self._lanes.main else lane.began))
        if (key, allowed) not in self._made:
            self._made[key, allowed] = self._replay_counted(key, allowed) or self._run(key, allowed)
        return self._made[key, allowed]

    def _replay_counted(self, key: Key, allowed: float) -> Trial | None:
        entries = [entry for entry in self.trial_log.earlier(key) if not entry.lost]
        # A smaller budget may have given a trial a shorter limit, which it did not need.
        for trial, at, _ in sorted(entries, key=lambda entry: entry.trial.limit != allowed):
            if trial.limit == allowed or (trial.is_closed and trial.cost <= allowed):
                self._catch_up(at)
                return replace(trial, limit=allowed)
        return None

    def _timed(self, key: Key, limit: float) -> Trial:
        """The learner asks in the order in which it asked before, and the clock follows the log."""
        entries, trial = self.trial_log.earlier(key), None
        while entries and not trial:
            logged, at, _ = entries.pop(0)
            self._catch_up(min(at, self.ends))
            trial = logged.within(limit) if _shows(logged, limit) else None
        if not trial:
            if (left := self.ends - self.seconds) <= 0:
                raise OutOfBudgetError
            trial = self._run(key, min(limit, left))
        return trial

    def _catch_up(self, seconds: float) -> None:
        with self._lock:
            self._started -= max(0.0, seconds - self.seconds)

    def _run(self, key: Key, allowed: float) -> Trial:
        cost, lost = self.terms.cost, False
        arguments = (
            key.configuration,
            key.instance,
            key.seed,
            allowed,
            key.nodes,
            cost,
            key.specialised,
            key.opening,
        )
        timeout = _PATIENCE * allowed + _GRACE_SECONDS
        if cost == "work" and not key.configuration.runs_here:
            timeout = _LIBRARY_PATIENCE * (allowed + _PATIENCE)
        try:
            if STOP.requested:
                raise OutOfBudgetError
            trial = self._executor.call(run_trial, *arguments, timeout=timeout)
        except ExecutorClosedError:
            raise OutOfBudgetError from None
        except (WorkerLostError, MemoryError) as error:
            cause = "out of memory" if isinstance(error, MemoryError) else str(error)
            trial, lost = Trial("failed", allowed, allowed, cause=cause), True
        if STOP.requested:
            # It may have been cut short.
            raise OutOfBudgetError
        # An answer that came just too late still says what is true.
        self.proofs.add(key.configuration, key.instance, trial)
        trial = replace(trial.within(allowed), values=None)
        self.trial_log.add(key, Entry(trial, self.seconds, lost))
        self._losses += lost
        if lost and self._losses <= _MOST_WARNINGS:
            log.warning("A trial on %s failed: %s", self.instances[key.instance].name, trial.cause)
        return trial


def _shows(trial: Trial, limit: float) -> bool:
    return trial.is_final or trial.limit >= limit
