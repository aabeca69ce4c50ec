"""Numbers the cases of an instance's constraints, and makes instances that have only some of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mtac_pipeline.csp.terms import TRUE
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.ground import declare
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.frame import TOP, Frame
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.spec import GivenRelation, Spec
from mtac_pipeline.language.types import BOOLEAN, Type
from mtac_pipeline.support.arrays import Ints, distinct_values
from mtac_pipeline.support.index import KeyIndex

DOMAIN_OF, VALUE_OF = "domain of ", "value of "


@dataclass(frozen=True)
class Group:
    """The cases of one constraint. They have the numbers from `first` on, in the order of the frame's rows."""

    name: str
    constraint: s.Expression
    first: int
    frame: Frame
    is_implicit: bool
    """Whether it follows from a domain or the objective, and is not written under `constraints`."""

    @property
    def loop(self) -> s.Generator | None:
        return outer_loop(self.constraint)

    def rows(self, cases: Ints) -> Ints:
        """Those of the ascending cases that are its own, as rows of its frame."""
        begin, end = cases.searchsorted([self.first, self.first + self.frame.size])
        return cases[begin:end] - self.first

    def bindings(self, case: int) -> dict[str, int]:
        return {name: int(column[case - self.first]) for name, column in self.frame.columns.items()}


def outer_loop(constraint: s.Expression) -> s.Generator | None:
    match constraint:
        case s.Aggregate("all", (part,)) if part.clauses:
            return part
    return None


def loop_variables(part: s.Generator) -> dict[str, Type]:
    loops = (clause for clause in part.clauses if isinstance(clause, s.For))
    return {
        name: kind for loop in loops for name, kind in zip(loop.targets, loop.source.columns, strict=True)
    }


def levels_of(spec: Spec, unnamed: str) -> dict[str, s.Expression]:
    """The objectives as they are written."""
    objective = spec.objective
    return dict(zip(objective.names or (unnamed,), objective.levels, strict=True)) if objective else {}


def as_written(node: s.Expression) -> str:
    """A part of a definition is printed, so that it has the arguments of its call."""
    return show(node) if node.place.source.label.startswith("predicate ") else node.place.text


def labelled(instance: Instance, part: s.Generator | None, bindings: Mapping[str, int]) -> dict[str, Any]:
    """A case as the user writes it."""
    kinds = loop_variables(part) if part else {}
    return {name: instance.label(bindings[name], kind) for name, kind in kinds.items()}


class Cases:
    """A set of cases is an ascending array of their numbers."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.decisions = instance, declare(instance).decisions
        self.groups: list[Group] = []
        self.count = 0
        for name, constraint, is_implicit in _constraints(self.decisions):
            frame = _turns(self.decisions, constraint)
            self.groups.append(Group(name, constraint, self.count, frame, is_implicit))
            self.count += frame.size

    def group_of(self, case: int) -> Group:
        return next(group for group in self.groups if case < group.first + group.frame.size)

    def only(self, cases: Ints) -> Instance:
        """With no other case, and no objective."""
        spec, sets = self.instance.spec, _Sets(self.instance)
        constraints = {
            group.name: _narrowed(group, rows, sets)
            for group in self.groups
            if len(rows := group.rows(cases))
        }
        spec = replace(
            spec, declarations=sets.declarations, constraints=constraints, objective=None, preferences={}
        )
        return replace(self.instance, spec=spec, values=sets.values)


def _constraints(decisions: Decisions) -> Iterator[tuple[str, s.Expression, bool]]:
    spec = decisions.data.instance.spec
    domains = {DOMAIN_OF + name for name in spec.finds}
    for name, constraint in spec.constraints.items():
        yield name, constraint, name in domains
    for name, goal in levels_of(spec, "the objective").items():
        needs: Needs = []
        if not goal.total:
            decisions.integer(goal, TOP, needs)
        if any((need != TRUE).any() for need in needs):
            zero = s.Number(0, place=goal.place)
            nothing = s.Arithmetic("*", goal, zero, place=goal.place)
            yield VALUE_OF + name, s.Compare("==", nothing, zero, place=goal.place, type=BOOLEAN), True


def _turns(decisions: Decisions, constraint: s.Expression) -> Frame:
    """A turn that a list repeats is one case."""
    if not (part := outer_loop(constraint)):
        return TOP
    clauses, filters = part.split_clauses()
    if all(clause.total for clause in clauses) and filters:
        part = replace(part, clauses=clauses)
    frame = decisions.expand(part, TOP).frame
    columns = {name: frame.columns[name] for name in loop_variables(part)}
    heads = KeyIndex(list(columns.values()), frame.size).distinct()[0] if frame.size else np.arange(0)
    return Frame(frame.size, columns).take(np.sort(heads))


class _Sets:
    """An instance's declarations and values, with more sets under names that no spec can have."""

    def __init__(self, instance: Instance) -> None:
        self.declarations, self.values = dict(instance.spec.declarations), dict(instance.values)

    def add(self, columns: list[Ints], kinds: tuple[Type, ...], near: s.Node) -> s.NamedSet:
        name = f"<kept {len(self.values)}>"
        self.declarations[name] = GivenRelation(name, near.place, (), kinds)
        self.values[name] = np.stack(columns, axis=1)
        return s.NamedSet(name, place=near.place, columns=kinds)


def _narrowed(group: Group, rows: Ints, sets: _Sets) -> s.Expression:
    """A new node, since a node keeps notes about the data that it has met.

    A loop is given fewer values where that is enough. A filter would hide a resource or a table from grounding.
    """
    part, frame = group.loop, group.frame
    if not part or len(rows) == frame.size:
        return replace(group.constraint)
    clauses, reached = list(part.clauses), np.ones(frame.size, dtype=np.bool_)
    loops = [(at, clause) for at, clause in enumerate(clauses) if isinstance(clause, s.For)]
    for at, loop in loops:
        if len(loop.targets) == 1 and not loop.source.free:
            column = frame.columns[loop.targets[0]]
            values = distinct_values(column[rows])
            if not (inside := np.isin(column, values)).all():
                reached &= inside
                clauses[at] = replace(loop, source=sets.add([values], loop.source.columns, loop))
    if reached.sum() > len(rows):
        kinds = loop_variables(part)
        kept = sets.add([frame.columns[name][rows] for name in kinds], tuple(kinds.values()), part)
        items = tuple(s.Local(name, place=part.place, type=kind) for name, kind in kinds.items())
        clauses.insert(loops[-1][0] + 1, s.Member(items, kept, False, place=part.place, type=BOOLEAN))
    narrowed = replace(part, clauses=tuple(clauses))
    return s.Aggregate("all", (narrowed,), place=group.constraint.place, type=BOOLEAN)
