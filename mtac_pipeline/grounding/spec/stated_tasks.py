"""Grounds the operands of `no_overlap` and `cumulative`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mtac_pipeline.csp.terms import FALSE, TRUE, negate
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.overflow import LARGEST, TOO_LARGE
from mtac_pipeline.grounding.spec.data import Cases
from mtac_pipeline.grounding.spec.expressions import Expressions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.task_kinds import require_room
from mtac_pipeline.grounding.task_rows import TaskRows
from mtac_pipeline.grounding.task_sums import never_overloaded
from mtac_pipeline.language import syntax as s
from mtac_pipeline.support.arrays import EMPTY, Ints
from mtac_pipeline.support.errors import TooLargeError


def post_tasks(
    forms: Expressions, builder: Builder, node: s.Tasks, frame: Frame, guards: Sequence[Ints]
) -> None:
    """It must hold in each row where the guards do. They are one more condition on each task."""
    needs: Needs = []
    tasks = _tasks(forms, builder, node, frame, needs)
    for need in (*needs, builder.compare(tasks.capacity, ">=")):
        if (need != TRUE).any():
            builder.add_literals(need, guards)
    conditions = [*tasks.conditions, *(guard[tasks.owner] for guard in guards)]
    require_room(builder, replace(tasks, conditions=conditions), forms.data.spender(node.place))


def task_literals(forms: Expressions, builder: Builder, node: s.Tasks, frame: Frame, needs: Needs) -> Ints:
    tasks = _tasks(forms, builder, node, frame, needs)
    return never_overloaded(builder, tasks, forms.data.spender(node.place))


def _tasks(forms: Expressions, builder: Builder, node: s.Tasks, frame: Frame, needs: Needs) -> TaskRows:
    is_machine, capacity, nothing = True, Linear.of_number(1, frame.size), Linear.of_constants(EMPTY)
    if isinstance(node, s.Cumulative):
        is_machine, capacity = False, forms.integer(node.capacity, frame, needs)
    pieces = []
    for part in node.parts:
        cases = _filtered(forms, part, frame)
        size = cases.frame.size
        inner: Needs = []
        begin, length, *demand = (forms.integer(element, cases.frame, inner) for element in part.elements)
        if inner:
            missing = negate(builder.conjunction(inner, size))
            harmful = builder.conjunction([*cases.guards, missing], size)
            needs.append(negate(builder.any_of(cases.owner, harmful, frame.size)))
        takes = demand[0] if demand else Linear.of_number(1, size)
        pieces.append(TaskRows(cases.owner, begin, length, takes, cases.guards, capacity, is_machine))
    tasks = TaskRows.merge(pieces or [TaskRows(EMPTY, nothing, nothing, nothing, [], capacity, is_machine)])
    for column in (tasks.length, tasks.demand):
        reach = np.maximum(*map(np.abs, builder.bounds(column)))
        if np.bincount(tasks.owner, reach).max(initial=0) > LARGEST:
            raise node.place.error(TOO_LARGE.format(f" in {forms.data.instance.name}"), TooLargeError)
    return tasks


def _filtered(forms: Expressions, part: s.Generator, frame: Frame) -> Cases:
    """With a guard for each filter on decisions, so that a choice which one of them fixes can be seen."""
    clauses = s.conjuncts(part.clauses)
    first = next((at for at, clause in enumerate(clauses) if clause.dynamic), None)
    if first is None or not all(clause.dynamic or clause.total for clause in clauses[first:]):
        return forms.expand(part, frame)
    if "data and filters" not in part.notes:
        data, filters = part.split_clauses()
        part.notes["data and filters"] = replace(part, clauses=data), filters
    on_data, filters = part.notes["data and filters"]
    cases = forms.data.expand(on_data, frame)
    for test in filters:
        kept = (holds := forms.literals(test, cases.frame)) != FALSE
        cases = Cases(
            cases.frame.where(kept), cases.owner[kept], [one[kept] for one in (*cases.guards, holds)]
        )
    return cases
