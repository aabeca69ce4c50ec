"""The rows of a Gantt chart, read from a spec's `no_overlap` and `cumulative`."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from mtac_pipeline.analysis.occurrences import Clauses, cases
from mtac_pipeline.experiment.solved import Solved
from mtac_pipeline.experiment.timelines import Bar, Row, jobs_of
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.evaluation.store import Bindings
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.arrays import Ints
from mtac_pipeline.support.deadline import in_time


def stated_rows(solved: Solved) -> Iterator[Row]:
    """A row for each case of an outer `all` in which such a constraint holds, with the tasks that run."""
    stated = [
        (name, clauses, node)
        for name, constraint in solved.instance.spec.constraints.items()
        for clauses, body in cases(constraint)
        for node in (body.operands if isinstance(body, s.Logical) else (body,))
        if isinstance(node, s.Tasks)
    ]
    for name, clauses, node in stated:
        chart, loops = _Chart(solved), _loops(clauses, node)
        variables = list(loops.values())
        for values in in_time(dict.fromkeys(chart.rows(variables, clauses, node, {}))):
            bound = {one.name: value for one, value in zip(variables, values, strict=False)}
            if chart.evaluator.value(node, bound):
                titles = (
                    f"{source} {chart.label(bound[one.name], one)}" for (source, _), one in loops.items()
                )
                bars = sorted(bar for part in node.parts for bar in chart.bars(part, bound))
                yield ", ".join(titles) or name, bars


def _loops(clauses: Clauses, node: s.Node) -> dict[tuple[str, str], s.Local]:
    """Those of the clauses' variables that the node reads, by what each ranges over and its name."""
    read = {one.name: one for one in node.walk() if isinstance(one, s.Local)}
    return {
        (
            loop.source.name if isinstance(loop.source, s.NamedSet) and len(loop.targets) == 1 else name,
            name,
        ): read[name]
        for loop in clauses
        if isinstance(loop, s.For)
        for name in loop.targets
        if name in read
    }


class _Chart:
    def __init__(self, solved: Solved) -> None:
        self._solved, self.evaluator = solved, Evaluator(solved.instance)
        self._jobs = cache(partial(_jobs, solved))
        values, families = solved.values, solved.declared.csp.families
        self.evaluator.decide(
            {one.name: values[one.first : one.first + one.count].tolist() for one in families}
        )

    def label(self, value: int, variable: s.Local) -> str:
        return str(self._solved.instance.label(value, variable.type))

    def rows(
        self, elements: Sequence[s.Expression], clauses: Clauses, within: s.Node, bound: Bindings
    ) -> list[tuple[int, ...]]:
        """The elements' values in each case, and then a 0, so that no row is empty."""
        row = (*elements, s.Number(0, place=within.place))
        part = s.Generator(row, clauses, place=within.place)
        listing = s.Listing((part,), False, place=within.place, columns=tuple(one.type for one in row))
        return list(self.evaluator.value(listing, bound))

    def bars(self, part: s.Generator, bound: Bindings) -> Iterator[Bar]:
        """Each has its first loop variable as its text. That gives its colour too, unless precedences make jobs on machines."""
        start, variables = part.element, list(_loops(part.clauses, part).values())
        is_machine = len(part.elements) == 2
        rows = self.rows([*part.elements[:2], *variables, *part.elements[2:]], part.clauses, part, bound)
        rows = [row for row in rows if row[1] > 0 and (is_machine or row[-2])]
        colours = [row[2] if variables else 0 for row in rows]
        if (
            is_machine
            and isinstance(start, s.Decision)
            and start.is_direct
            and (jobs := self._jobs(start.name)) is not None
        ):
            columns = {name: np.full(len(rows), value) for name, value in bound.items()}
            columns |= {
                one.name: np.array([row[at] for row in rows], np.int64) for at, one in enumerate(variables, 2)
            }
            colours = jobs[
                self._solved.declared.decisions.variables(start, Frame(len(rows), columns))
            ].tolist()
        for row, colour in zip(rows, colours, strict=True):
            yield row[0], int(row[1]), colour, self.label(row[2], variables[0]) if variables else ""


def _jobs(solved: Solved, decision: str) -> Ints | None:
    if not isinstance(serial := solved.timing, Serial):
        return None
    family = solved.declared.decisions.families[decision]
    return jobs_of(serial.arcs, family.first + np.arange(family.count), len(solved.values))
