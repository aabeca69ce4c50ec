"""Shrinks cases that cannot all hold, until none of them is needless.

It leaves out whole constraints, then their loosest cases, then those with some values of a loop variable, and then any.
A test gets little more work than the last proof took, and what stays undecided is tried again with more.
"""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from mtac_pipeline.explaining.cases import Cases, Group
from mtac_pipeline.explaining.looseness import loosest_first
from mtac_pipeline.explaining.testers import Answer, Tester
from mtac_pipeline.explaining.witnesses import Judge, Rotation
from mtac_pipeline.search.outcome import WORK_PER_SECOND, Limits
from mtac_pipeline.support.arrays import Ints, join
from mtac_pipeline.support.deadline import OutOfTimeError, ending_when, keep_time
from mtac_pipeline.support.errors import WrongAnswerError
from mtac_pipeline.support.stopping import STOP

_FIRST_WORK = WORK_PER_SECOND
_LEAST_WORK = WORK_PER_SECOND // 20
_GROWTH = 4
_MOST_JUDGED = 20_000
"""Cases. A larger set is shrunk without witnesses, which would take longer than they save."""
_PATIENCE = 3
"""After so many values of a loop variable in a row have had to stay, the rest are taken to be needed too."""


@dataclass(frozen=True)
class Conflict:
    cases: Ints
    is_minimal: bool


def decide(cases: Cases, tester: Tester, seconds: float) -> Answer:
    """Whether all the cases can hold. A few constraints may be refuted long before the whole, so those are tried too."""
    ends, work = time.perf_counter() + seconds, _FIRST_WORK
    everything, judge = np.arange(cases.count), Judge(cases)
    while (left := ends - time.perf_counter()) > 0 and not STOP.requested:
        answer = tester(everything, Limits(left, work=work))
        if answer.values is not None or answer.core is not None:
            return answer
        with suppress(OutOfTimeError), ending_when(lambda: time.perf_counter() > ends or STOP.requested):
            if part := _refuted_part(cases, tester, judge, Limits(work=work // 2), ends):
                return part
        if answer.is_declined:
            break
        work *= _GROWTH
    return Answer()


def _refuted_part(cases: Cases, tester: Tester, judge: Judge, limits: Limits, ends: float) -> Answer | None:
    """It adds the smallest constraint that the last solution breaks, and goes on without one that is too hard."""
    waiting = sorted(cases.groups, key=lambda group: group.frame.size)
    kept, values = np.arange(0), None
    while waiting:
        keep_time()
        unmet = (
            group
            for group in waiting
            if values is None or next(judge.broken(values, _all_of(group).tolist()), None) is not None
        )
        if not (group := next(unmet, None)):
            break
        waiting = [other for other in waiting if other is not group]
        if len(more := np.union1d(kept, _all_of(group))) == cases.count:
            break
        answer = tester(more, Limits(max(0.0, ends - time.perf_counter()), work=limits.work))
        if answer.core is not None:
            return answer
        if answer.values is not None:
            kept, values = more, answer.values
    return None


def _all_of(group: Group) -> Ints:
    return np.arange(group.first, group.first + group.frame.size)


def shrink(cases: Cases, tester: Tester, proof: Answer, seconds: float = math.inf) -> Conflict:
    """The written constraints are shrunk first, so that each case that stays is needed whatever the domains."""
    shrinking = _Shrinking(cases, tester, proof, time.perf_counter() + seconds)
    with suppress(OutOfTimeError), ending_when(shrinking.is_over):
        for is_implicit in (False, True):
            shrinking.settle([group for group in cases.groups if group.is_implicit == is_implicit])
    return Conflict(shrinking.kept, shrinking.needed.issuperset(shrinking.kept.tolist()))


class _Shrinking:
    """`kept` has been proved to be a conflict. Without a case in `needed` it is none."""

    def __init__(self, cases: Cases, tester: Tester, proof: Answer, ends: float) -> None:
        assert proof.core is not None
        self._cases, self._tester, self._ends, self._judge = cases, tester, ends, Judge(cases)
        self._spared = join([_all_of(group) for group in cases.groups if group.is_implicit])
        """They stay until their turn, whether a core has them or not."""
        self.kept, self.needed = np.union1d(proof.core, self._spared), set[int]()
        self._proof_work, self._effort = proof.work, 1
        self._attempts: list[tuple[set[int], Ints]] = []
        """Assignments, each after the kept cases that it breaks."""
        self._declined: set[int] = set()
        self._rotation: Rotation | None = None

    def is_over(self) -> bool:
        return time.perf_counter() > self._ends or STOP.requested

    def settle(self, groups: Sequence[Group]) -> None:
        self._effort = 1
        self._spared = np.setdiff1d(self._spared, join([_all_of(group) for group in groups]))
        while any(set(self._open(group).tolist()) - self._declined for group in groups):
            largest_first = sorted(groups, key=lambda group: -len(self._own(group)))
            for group in largest_first:
                self._leave_out(self._own(group))
            ranked = [loosest_first(self._cases, group, self._open(group)) for group in largest_first]
            for order in ranked:
                self._leave_out_runs([] if order is None else list(order[:, None]), 1)
            for is_coarse, group in product((True, False), largest_first):
                for column in group.frame.columns.values() if len(group.frame.columns) > 1 else ():
                    self._leave_out_values(group, column, is_coarse)
            for group, order in zip(largest_first, ranked, strict=True):
                own = self._open(group)
                own = own if order is None else order[np.isin(order, own)]
                self._leave_out_runs(list(own[:, None]), math.inf)
            self._effort *= _GROWTH

    def _own(self, group: Group) -> Ints:
        return group.rows(self.kept) + group.first

    def _open(self, group: Group) -> Ints:
        own = self._own(group)
        return own[~np.isin(own, list(self.needed))]

    def _leave_out_values(self, group: Group, column: Ints, is_coarse: bool) -> None:
        """From both ends. A coarse pass stops at quarters, so that every variable gets its easy gains first."""
        own = self._own(group)
        order = column[own - group.first].argsort(kind="stable")
        blocks = np.split(own[order], np.diff(column[own[order] - group.first]).nonzero()[0] + 1)
        if not 1 < len(blocks) < len(own):
            return
        patience = 1 if is_coarse else _PATIENCE
        if is_coarse:
            step = math.ceil(len(blocks) / 4)
            blocks = [join(blocks[at : at + step]) for at in range(0, len(blocks), step)]
        self._leave_out_runs(self._leave_out_runs(blocks, patience)[::-1], patience)

    def _leave_out_runs(self, blocks: list[Ints], patience: float) -> list[Ints]:
        """A run is longer after a success, and shorter after a failure. Gives the blocks that it did not reach."""
        at, length, failures = 0, max(1, len(blocks) // 2), 0
        while at < len(blocks) and failures < patience:
            length = min(length, len(blocks) - at)
            run = [block for block in blocks[at : at + length] if self.needed.isdisjoint(block.tolist())]
            if not run:
                at += length
            elif self._leave_out(join(run)):
                at, length, failures = at + length, length * (1 if failures else 2), 0
            elif len(run) > 1:
                length //= 2
            else:
                at, length, failures = at + length, 1, failures + 1
        return blocks[at:]

    def _leave_out(self, cases: Ints) -> bool:
        """Whether the conflict is now without them."""
        keep_time()
        is_left_out = np.isin(self.kept, cases)
        if not is_left_out.any():
            return True
        gone, rest = set(self.kept[is_left_out].tolist()), self.kept[~is_left_out]
        if not self.needed.isdisjoint(gone) or any(broken <= gone for broken, _ in self._attempts):
            return False
        work = self._effort * max(_LEAST_WORK, 3 * self._proof_work // 2)
        answer = self._tester(rest, Limits(max(0.0, self._ends - time.perf_counter()), work=work))
        if answer.core is not None:
            self.kept, self._proof_work = np.union1d(answer.core, self._spared), answer.work
        elif answer.values is not None and len(self.kept) <= _MOST_JUDGED:
            self._attempts.append((set(self._judge.broken(answer.values, sorted(gone))), answer.values))
        elif answer.values is not None and len(gone) == 1:
            self.needed |= gone
        elif answer.is_declined and len(gone) == 1:
            self._declined |= gone
        self._use_witnesses()
        return answer.core is not None

    def _use_witnesses(self) -> None:
        """An assignment becomes a witness once all but one of the cases that it breaks have been left out."""
        if not self._attempts:
            return
        kept = set(self.kept.tolist())
        attempts = [(broken & kept, values) for broken, values in self._attempts]
        self._attempts = [(broken, values) for broken, values in attempts if len(broken) > 1]
        for broken, values in attempts:
            if len(broken) > 1 or (broken and broken <= self.needed):
                continue
            if not broken or set(self._judge.broken(values, self.kept.tolist())) != broken:
                cause = "a solution" if broken else "a proof that there is no solution"
                raise WrongAnswerError(f"{self._cases.instance.name}: {cause} fails the check")
            self._rotation = self._rotation or Rotation(self._cases, self._judge, self.kept)
            self._rotation.needed_with(broken.pop(), values, kept, self.needed)
