"""A solution as a folder of CSV files, one for each decision."""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.tables.cells import Elements, folded, integer, is_number
from mtac_pipeline.formats.tables.forms import read_table, single_cell
from mtac_pipeline.formats.tables.givens import own_sheets, sheets_of
from mtac_pipeline.formats.tables.layout import Layout
from mtac_pipeline.formats.tables.sheets import csv_sheets
from mtac_pipeline.language.binding import axis_of
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.nesting import Axis, nest
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.stand_in import DECISION, stands_in
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.files import write_text
from mtac_pipeline.support.quoting import as_cell, from_cell

# Another locale's spreadsheet would split at the last three, and could find a formula in the rest.
_NEEDS_QUOTES = re.compile(r'["\n\r,;\t|]')


def write_solution(spec: Spec, solution: Mapping[str, Any], folder: Path) -> None:
    """A row for each index. The only files replaced are those with the same header."""
    solution = {DECISION: solution} if stands_in(spec) else solution
    names = list(map(folded, spec.finds))
    for name in spec.finds:
        if names.count(folded(name)) > 1:
            raise InputError(f"{folder}: {name}.csv differs only in letter case from another decision's file")
    headers = {name: [*find.axes, name] for name, find in spec.finds.items()}
    for sheet in csv_sheets(folder) if folder.is_dir() else ():
        for name, header in headers.items():
            target = folder / f"{name}.csv"
            if (
                target.exists()
                and target.samefile(sheet.where)
                and sheet.rows
                and sheet.rows[0].cells != header
            ):
                raise InputError(f"{sheet.where}: holds another table already; choose another folder")
    for name, header in headers.items():
        rows = itertools.chain([header], _rows(solution[name], len(header) - 1))
        text = "".join(",".join(map(_cell, row)) + "\n" for row in rows)
        # Without the mark, Excel takes the file for the local code page.
        write_text(folder / f"{name}.csv", text if text.isascii() else f"\ufeff{text}")


def _rows(nested: Any, depth: int) -> Iterator[list[Any]]:
    if not depth:
        yield [nested]
        return
    for label, inner in nested.items() if isinstance(nested, Mapping) else enumerate(nested):
        yield from ([label, *row] for row in _rows(inner, depth - 1))


def _cell(value: int | str) -> str:
    text = as_cell(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def read_solution(instance: Instance, path: Path, *, earlier: bool = False) -> dict[str, Any]:
    """From a folder or a workbook. An `earlier` one may lack elements of this instance, or have others."""
    finds, evaluator = instance.spec.finds, Evaluator(instance)
    sheets = own_sheets(sheets_of(path), finds)
    names = Elements(Axis("the names", list(instance.names.values())))

    def name_in(cell: str) -> int | str:
        """An unknown name is for the checker to report."""
        return from_cell(cell) if (at := names.find(cell)) is None else names.labels[at]

    if instance.problem:
        if DECISION not in sheets:
            raise InputError(f"{path}: has no table {DECISION!r}, of each variable's value")
        axis = Axis("Variable", instance.problem.names)
        layout = Layout(sheets[DECISION], [Elements(axis)], DECISION, lenient=earlier)
        values = read_table(layout, lambda cell: integer(cell) if is_number(cell) else from_cell(cell))
        layout.sheet.warn_of_unread()
        return nest(values, [axis])
    solution = {}
    for name, find in finds.items():
        if name not in sheets:
            if earlier and sheets:
                continue
            raise InputError(f"{path}: has no table for the decision {name!r}")
        sheet, is_named = sheets[name], instance.is_named(find.domain.columns[0])
        meaning = name_in if is_named else integer
        if axes := [axis_of(evaluator, axis) for axis in find.axes]:
            layout = Layout(
                sheet, list(map(Elements, axes)), name, names if is_named else None, lenient=earlier
            )
            solution[name] = nest(read_table(layout, meaning), axes)
            sheet.warn_of_unread()
        else:
            solution[name] = sheet.read(*single_cell(sheet, name), meaning)
    return solution
