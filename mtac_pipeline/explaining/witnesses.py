"""Shows that cases are needed in a conflict. A witness for a case breaks it, and no other case of the conflict.

The checker's evaluator judges every witness. One witness often gives others by a small change, with no solver.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from mtac_pipeline.csp.model import Family
from mtac_pipeline.explaining.cases import Cases, Group
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.support.arrays import EMPTY, Ints, join
from mtac_pipeline.support.deadline import in_time, keep_time
from mtac_pipeline.support.errors import InputError

Change = dict[int, int]
"""New values, by variable."""

_CASE = "<case>"
_MOST_CHANGES = 200
"""Of each sort, from one witness."""
_MOST_TRIES = 4
"""Exchanges with one case, from the witnesses that one solution leads to."""
_MOST_READS = 1_000_000


def by_decision(families: Iterable[Family], values: Ints) -> dict[str, list[int]]:
    return {one.name: values[one.first : one.first + one.count].tolist() for one in families}


class Judge:
    def __init__(self, cases: Cases) -> None:
        self._cases, self._evaluator = cases, Evaluator(cases.instance)
        self._evaluator.mind_failing_lets()
        self._families = list(cases.decisions.families.values())
        self._case = cache(self._test_of)

    def broken(self, values: Ints, among: Iterable[int]) -> Iterator[int]:
        """It must be read to the end, or dropped, before the next call."""
        self._evaluator.decide(by_decision(self._families, values))
        for case in in_time(among):
            tests, bindings = self._case(case)
            if all(
                self._evaluator.value(test, bindings) for test in tests[:-1]
            ) and not self._evaluator.value(tests[-1], bindings):
                yield case

    def _test_of(self, case: int) -> tuple[tuple[s.Expression, ...], dict[str, int]]:
        """The filters on decisions, and last what must hold if they do."""
        group = self._cases.group_of(case)
        tests = (*group.loop.split_clauses()[1], group.loop.element) if group.loop else (group.constraint,)
        return tests, group.bindings(case)


class Rotation:
    """Goes from a witness for one case to witnesses for others, within some cases and any part of them."""

    def __init__(self, cases: Cases, judge: Judge, kept: Ints) -> None:
        self._cases, self._judge = cases, judge
        self._reads: dict[int, list[int]] = defaultdict(list)
        self._readers: dict[int, set[int]] = defaultdict(set)
        self._reading_any: set[int] = set()
        for group in cases.groups:
            self._note_reads(group, group.rows(kept))
        self._domains = {
            variable: family.domain
            for family in cases.decisions.families.values()
            for variable in self._readers
            if family.first <= variable < family.first + family.count
        }

    def needed_with(self, case: int, witness: Ints, kept: set[int], needed: set[int]) -> None:
        """Adds to `needed` the case, and all those that its witness leads to."""
        waiting, tries = [(case, witness)], Counter[int]()
        needed.add(case)
        while waiting:
            case, witness = waiting.pop()
            for change in (
                *self._exchanges(case, witness, kept - needed, tries),
                *self._steps(case, witness),
            ):
                touched = kept & self._reading_any.union(*(self._readers[variable] for variable in change))
                if touched <= needed:
                    continue
                keep_time()
                values = witness.copy()
                values[list(change)] = list(change.values())
                broken = self._judge.broken(values, [case, *sorted(touched - {case})])
                if (found := next(broken, case)) not in needed and next(broken, None) is None:
                    needed.add(found)
                    waiting.append((found, values))

    def _steps(self, case: int, witness: Ints) -> Iterator[Change]:
        """Another value for one decision that the case reads."""
        variables = dict.fromkeys(self._reads[case])
        each = max(2, _MOST_CHANGES // max(1, len(variables)))
        for variable in islice(variables, _MOST_CHANGES):
            domain, now = self._domains[variable], int(witness[variable])
            first = max(0, min(_position(domain, now) - each // 2, len(domain) - each - 1))
            yield from ({variable: int(value)} for value in domain[first : first + each + 1] if value != now)

    def _exchanges(
        self, case: int, witness: Ints, undecided: set[int], tries: Counter[int]
    ) -> Iterator[Change]:
        """The values that the case reads, for those of a case that differs in one loop variable."""
        group, own = self._cases.group_of(case), self._reads[case]
        rows = group.rows(np.array(sorted(undecided), dtype=np.int64))
        differences = sum(
            column[rows] != column[case - group.first] for column in group.frame.columns.values()
        )
        others = (rows[np.equal(differences, 1)] + group.first).tolist() if len(rows) else []
        for other in islice((other for other in others if tries[other] < _MOST_TRIES), _MOST_CHANGES):
            tries[other] += 1
            if len(its := self._reads[other]) == len(own):
                pairs = [
                    (one, two) for one, two in zip(own, its, strict=True) if witness[one] != witness[two]
                ]
                if pairs and all(self._domains[one] is self._domains[two] for one, two in pairs):
                    yield {one: int(witness[two]) for pair in pairs for one, two in (pair, pair[::-1])}

    def _note_reads(self, group: Group, rows: Ints) -> None:
        frame, part = group.frame.take(rows).extend({_CASE: rows + group.first}), group.loop
        nodes = (*part.split_clauses()[1], part.element) if part else (group.constraint,)
        try:
            found = [pair for node in nodes for pair in self._read_by(node, frame)]
        except InputError:
            # An index that a test keeps in range.
            found = [(frame.columns[_CASE], None)]
        owner, variables = [EMPTY], [EMPTY]
        for readers, read in found:
            if read is None or len(read) > _MOST_READS:
                self._reading_any.update(readers.tolist())
            else:
                owner.append(readers)
                variables.append(read)
        for case, variable in in_time(zip(join(owner).tolist(), join(variables).tolist(), strict=True)):
            self._reads[case].append(variable)
            self._readers[variable].add(case)

    def _read_by(self, node: s.Node, frame: Frame) -> Iterator[tuple[Ints, Ints | None]]:
        """Cases, each with a variable that it may read; or with None, if it may read any."""
        if not node.dynamic or not frame.size:
            return
        children, decisions = node.children, self._cases.decisions
        if isinstance(node, s.Decision):
            if node.is_direct:
                yield frame.columns[_CASE], decisions.variables(node, frame)
            else:
                yield np.unique(frame.columns[_CASE]), None
        elif isinstance(node, s.Generator):
            clauses, filters = node.split_clauses()
            frame = decisions.data.expand(replace(node, clauses=clauses), frame).frame
            children = (*filters, *node.elements)
        for child in children:
            yield from self._read_by(child, frame)


def _position(domain: range | Ints, value: int) -> int:
    return domain.index(value) if isinstance(domain, range) else int(domain.searchsorted(value))
