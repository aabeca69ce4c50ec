"""A conflict in words: each constraint once, with like cases on one line and the data that they read."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from mtac_pipeline.explaining.cases import VALUE_OF, Cases, Group, as_written, loop_variables
from mtac_pipeline.explaining.conflict import Conflict
from mtac_pipeline.explaining.text import counted, wrapped
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.evaluation.store import UndefinedError
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.types import Type
from mtac_pipeline.support.arrays import Ints
from mtac_pipeline.support.errors import InputError

Box = tuple[tuple[int, ...], ...]
"""Some values for each loop variable. It stands for all their combinations."""

_Datum = s.Lookup | s.Constant

_MOST_LINES, _MOST_READ = 40, 5000
_MOST_SINGLE = 4
"""So few cases get a line each, with their own data."""
_SHORTEST_STRETCH = 4


def conflict_lines(cases: Cases, conflict: Conflict) -> list[str]:
    count = len(conflict.cases)
    if not conflict.is_minimal:
        head = (
            f"These {count:,} cases cannot all hold. The search ended before the conflict was minimal, "
            "so some of them may be needless; allow more seconds."
        )
    elif count == 1:
        head = "This cannot hold, even by itself."
    else:
        head = f"These {count:,} cases cannot all hold. Without any one of them, the others can."
    lines, evaluator = wrapped(f"There is no solution. {head}"), Evaluator(cases.instance)
    for group in sorted(cases.groups, key=lambda group: group.is_implicit):
        if len(rows := group.rows(conflict.cases)):
            lines += ["", *_constraint_lines(evaluator, group, rows)]
    return lines


def _constraint_lines(evaluator: Evaluator, group: Group, rows: Ints) -> Iterator[str]:
    text = group.constraint.place.text if group.is_implicit else as_written(group.constraint)
    if group.name.startswith(VALUE_OF) and group.is_implicit:
        yield "The objective must have a value:"
        yield from wrapped(text, 4)
        return
    kinds, instance = loop_variables(group.loop) if group.loop else {}, evaluator.instance
    yield (
        f"{group.name}, in {len(rows):,} of its {counted(group.frame.size, 'case')}:"
        if kinds
        else f"{group.name}:"
    )
    yield from wrapped(text, 4)
    columns = [group.frame.columns[name] for name in kinds]
    boxes = _boxes([column[rows].tolist() for column in columns]) if kinds else []
    read = _data_read(evaluator, group, rows) if len(rows) <= _MOST_READ else {}
    if is_single := len(rows) <= _MOST_SINGLE and any(len(set(values)) > 1 for values in read.values()):
        boxes = [tuple((int(column[row]),) for column in columns) for row in rows]
    for at, box in enumerate(boxes[:_MOST_LINES]):
        parts = sorted(zip(kinds.items(), box, strict=True), key=lambda part: len(part[1]) > 1)
        words = "; ".join(_values_in_words(evaluator, *variable, own) for variable, own in parts)
        data = [_summary(instance, node, values[at : at + 1]) for node, values in read.items() if is_single]
        yield from wrapped(f"for {words}" + f", where {' and '.join(data)}" * is_single, 2, 6)
    if len(boxes) > _MOST_LINES:
        rest = sum(int(np.prod([len(own) for own in box])) for box in boxes[_MOST_LINES:])
        yield f"  and {counted(rest, 'more case')}, which --json lists"
    for node, values in () if is_single else read.items():
        yield from wrapped(f"where {_summary(instance, node, values)}", 2, 6)


def _boxes(columns: Sequence[list[int]]) -> list[Box]:
    """Again and again, it joins the cases that differ in just one variable: that which saves the most lines."""
    boxes: list[Box] = [tuple((value,) for value in row) for row in zip(*columns, strict=True)]
    while len(best := min((_joined(boxes, at) for at in range(len(columns))), key=len)) < len(boxes):
        boxes = best
    return boxes


def _joined(boxes: list[Box], at: int) -> list[Box]:
    values: dict[Box, list[int]] = defaultdict(list)
    for box in boxes:
        values[box[:at] + box[at + 1 :]] += box[at]
    return [(*rest[:at], tuple(sorted(own)), *rest[at:]) for rest, own in values.items()]


def _values_in_words(evaluator: Evaluator, name: str, kind: Type, values: Sequence[int]) -> str:
    """Names come in the order of their set. Numbers and dates in a row are given by their ends."""
    instance, own = evaluator.instance, set(values)
    sets = {one: evaluator.elements(one) for one in sorted(kind.within) if one.isidentifier()}
    for set_name, elements in sets.items():
        if len(elements) == len(own) >= _SHORTEST_STRETCH:
            return f"every {name} in {set_name}"
    labels = {value: str(instance.label(value, kind)) for value in values}
    if instance.is_named(kind) and not all(label[:1].isdigit() for label in labels.values()):
        order = next(iter(sets.values()), values)
        return f"{name} = {', '.join(labels[value] for value in order if value in own)}"
    words = []
    for _, pairs in groupby(enumerate(sorted(values)), key=lambda pair: pair[1] - pair[0]):
        stretch = [labels[value] for _, value in pairs]
        words += [f"{stretch[0]} to {stretch[-1]}"] if len(stretch) >= _SHORTEST_STRETCH else stretch
    return f"{name} = {', '.join(words)}"


def _data_read(evaluator: Evaluator, group: Group, rows: Ints) -> dict[_Datum, list[int]]:
    """The entries of tables, and the constants, that a case alone picks. Each has a value for every case."""
    body, found = group.loop.element if group.loop else group.constraint, dict[_Datum, list[int]]()
    for node in dict.fromkeys(body.walk()):
        if (
            isinstance(node, s.Lookup | s.Constant)
            and not node.dynamic
            and node.name.isidentifier()
            and node.free <= group.frame.columns.keys()
        ):
            try:
                values = [evaluator.value(node, group.bindings(group.first + row)) for row in rows.tolist()]
            except (InputError, UndefinedError):
                continue
            found[node] = values
    return found


def _summary(instance: Instance, node: _Datum, values: list[int]) -> str:
    least, most, total = (
        instance.label(value, node.type) for value in (min(values), max(values), sum(values))
    )
    is_amount = not (instance.is_named(node.type) or node.type.bit)
    if getattr(instance.spec.declarations[node.name], "kind", "") == "time":
        least, most, is_amount = _clock(least), _clock(most), False
    in_all = f" ({total} in all)" if is_amount and len(values) > 1 and node.free else ""
    return f"{show(node)} is {least if least == most else f'from {least} to {most}'}{in_all}"


def _clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"
