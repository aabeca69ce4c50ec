"""One sheet as a number, a set, a relation or a table, in the form that a JSON instance has."""

import itertools
import logging
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mtac_pipeline.formats.indexing import Indexing
from mtac_pipeline.formats.tables.cells import Elements, folded, integer, is_marked, is_number, plain_integer
from mtac_pipeline.formats.tables.layout import Entry, Layout, match_headings, require_headed
from mtac_pipeline.formats.tables.marks import check_crosses
from mtac_pipeline.formats.tables.sheets import TOP_ROWS, Cell, Row, Sheet
from mtac_pipeline.formats.tables.strays import check_rows, unescaped, warn_of_twins
from mtac_pipeline.formats.tables.values import Values
from mtac_pipeline.language.nesting import Axis, nest, paths
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.quoting import from_cell

log = logging.getLogger(__name__)

_ELEMENT_HEADINGS = ("name", "id", "element", "value")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,(?!000$)0+")


def named_cells(sheet: Sheet, names: Mapping[str, Values]) -> Iterator[tuple[str, Cell]]:
    """Where each name's value is: to its right, or below it if the names are along one row."""
    rows, listed = sheet.rows, list(names)
    for at, row in enumerate(rows):
        columns = zip(listed, match_headings(row, listed), strict=True)
        found = {name: column for name, column in columns if column is not None}
        below = rows[at + 1] if at + 1 < len(rows) else None
        is_header = len(found) > 1 or len(row.filled) == 1
        if not is_header and below and found:
            [(name, column)] = found.items()
            is_value = names[name].resembles
            is_header = is_value(below.at(column)) and not is_value(row.at(column + 1))
        if below and any(column is not None for column in match_headings(below, listed)):
            below = None
        for name, column in found.items():
            is_value = names[name].resembles
            is_above = below and (len(below.filled) == 1 or is_value(below.at(column)))
            is_blank = names[name].may_be_blank and len(row.filled) == 1 and not is_above
            is_beside = is_value(row.at(column + 1)) and column + 1 not in found.values()
            if not is_header or is_blank or is_beside:
                if is_number(row.at(column + 2)):
                    hint = "; put a number with a decimal comma in quotes" * (names[name].kind == "decimal")
                    raise InputError(f"{sheet.place(row)}: {name} has more than one value{hint}")
                yield name, (row, column + 1)
            elif below:
                if at + 2 < len(rows) and is_value(rows[at + 2].at(column)):
                    raise InputError(f"{sheet.place(rows[at + 2])}: {name} has more than one value")
                if len(row.filled) == 1:
                    require_headed(sheet, below, row.filled)
                yield name, (below, column)


def _without_decimals(sheet: Sheet) -> Sheet:
    """A file of one column has no semicolon to show that its `3,0` is one cell."""
    numbers = [row for row in in_time(sheet.rows) if is_number(row.cells[0])]
    if sheet.in_workbook or not all(_DECIMAL_COMMA.fullmatch(",".join(row.cells)) for row in numbers):
        return sheet
    rows = [(row.number, row.cells[:1] if is_number(row.cells[0]) else row.cells) for row in sheet.rows]
    return replace(sheet, load=lambda: rows) if numbers else sheet


def with_decimal_commas(sheet: Sheet, values: Values, axes: Sequence[Elements] = ()) -> Sheet:
    """Likewise for the `12,50` of a decimal, in a file whose other rows have one cell."""
    split = [row for row in in_time(sheet.rows) if len(row.cells) > 1]
    if values.kind != "decimal" or not split or not sheet.splits_at_commas or len(axes) > 1:
        return sheet
    if not all(
        len(row.cells) == 2 and row.cells[0] and values.resembles(",".join(row.cells)) for row in split
    ):
        return sheet
    if axes and (split[0] is sheet.rows[0] or all(axes[0].find(row.cells[0]) is not None for row in split)):
        return sheet
    rows = [(row.number, [",".join(row.cells)]) for row in sheet.rows]
    return replace(sheet, load=lambda: rows)


def warn_of_other_cells(sheet: Sheet, values: Mapping[str, Cell], told: Collection[int] = ()) -> None:
    """On a sheet of single values. `told` are the numbers of the rows that have had a warning."""
    names, read = set(map(folded, values)), {(row.number, column) for row, column in values.values()}

    def is_known(row: Row, at: int) -> bool:
        return (row.number, at) in read or folded(row.cells[at]) in names

    def is_title(row: Row) -> bool:
        return not any(is_number(row.cells[at]) or is_known(row, at) for at in row.filled)

    body = itertools.dropwhile(is_title, (row for row in sheet.rows if row.number not in told))
    others = [(row, at) for row in body for at in row.filled if not is_known(row, at)]
    for row, column in others[:1]:
        more = f", as are {len(others) - 1} more cells" if len(others) > 2 else ", as is one more cell"
        place, cell = sheet.place(row, column), brief(row.cells[column])
        log.warning("%s: %s is ignored%s", place, cell, more if others[1:] else "")


def read_single(sheet: Sheet, values: Values) -> Any:
    """The one value on a sheet of its own."""
    sheet = _without_decimals(with_decimal_commas(sheet, values))
    cell = _only_value(sheet, values)
    warn_of_other_cells(sheet, {values.name: cell})
    return values.read(sheet, [cell])[0]


def _only_value(sheet: Sheet, values: Values) -> Cell:
    name = values.name
    found = [
        cell for _, cell in named_cells(sheet, {name: values}) if cell[0].at(cell[1]) or values.may_be_blank
    ]
    if len(found) == 1 and found[0][0] is sheet.rows[-1]:
        return found[0]
    numbers = [
        (row, column) for row in sheet.rows for column in row.filled if values.resembles(row.cells[column])
    ]
    if len(numbers) == 1:
        return numbers[0]
    if not numbers and len(found) == 1:
        return found[0]
    noun = "number" if values.kind in ("int", "decimal") else "value"
    count = f"{len(numbers)} {noun}s" if numbers else f"no {noun}"
    raise InputError(f"{sheet.where}: holds {count}; expected the header {name} and one value below it")


def read_set(sheet: Sheet, name: str, repeats: bool = False) -> int | list[int] | list[str]:
    """With `repeats`, from a table that has other indices too."""
    sheet = _without_decimals(sheet)
    rows = sheet.rows
    last_heading = folded("".join(rows[-2].cells)) if len(rows) > 1 else ""
    if last_heading == "count" != folded(name) and is_number(rows[-1].cells[-1]):
        require_headed(sheet, rows[-1], rows[-2].filled)
        sheet.pass_over(rows[:-2], rows[-2])
        return sheet.read(rows[-1], rows[-2].filled[0], integer)
    header, column, body = _set_column(sheet, name)
    first_row = header or body[0]
    titles = [row for row in rows[: rows.index(first_row)] if folded("".join(row.cells)) != folded(name)]
    sheet.pass_over(titles, first_row)
    sheet.use(header, [column])
    if header and len(header.filled) > 1:
        body = [row for row in body if row.cells != header.cells]
    if header and not body and folded(name) not in folded(header.cells[column]):
        sheet.take_as_header(header, name, is_alone=True)
    check_rows(sheet, body, column, name, repeats)
    if repeats:
        body = list(_first_of_each(body, column))
    cells, headed = [], {column, *(header.filled if header else ())}
    for row in body:
        require_headed(sheet, row, headed)
        if not row.at(column):
            hint = "; if this is a row of totals, delete it" if any(map(is_number, row.cells)) else ""
            raise InputError(
                f"{sheet.place(row, column)}: the cell is empty; expected an element of {name}{hint}"
            )
        if folded(row.at(column)) == folded(name) and header and row.cells == header.cells:
            raise InputError(f"{sheet.place(row)}: ambiguous: the header again, or an element named {name}")
        cells.append(row.at(column))
    numbers = [number for cell in in_time(cells) if (number := plain_integer(cell)) is not None]
    labels: Any = numbers if len(numbers) == len(cells) else list(map(_name_in, in_time(cells)))
    first: dict[Any, Row] = {}
    for label, row in zip(labels, body, strict=True):
        if first.setdefault(label, row) is not row:
            raise InputError(
                f"{sheet.place(row, column)}: {brief(label)} is listed twice; see row {first[label].number}"
            )
    if len(cells) > len(numbers):
        warn_of_twins(sheet, first, column)
    if len(cells) > len(numbers) >= len(cells) / 2:
        odd = next(row for row in body if plain_integer(row.at(column)) is None)
        if not odd.at(column).isdigit():
            place, cell = sheet.place(odd, column), brief(odd.at(column))
            log.warning("%s: %s is not an integer, so all the elements of %s are names", place, cell, name)
    if len(cells) == 1 and numbers and numbers[0] > 1 and not repeats:
        log.warning(
            "%s: %s has the one element %s; for that many, head it 'count'", sheet.where, name, numbers[0]
        )
    return labels


def _name_in(cell: str) -> str:
    return name if (name := from_cell(cell)) != cell else unescaped(cell)


def _first_of_each(body: list[Row], column: int) -> Iterator[Row]:
    seen: set[int | str] = set()
    for row in in_time(body):
        number = plain_integer(row.at(column))
        if (label := _name_in(row.at(column)) if number is None else number) not in seen:
            seen.add(label)
            yield row


def _set_column(sheet: Sheet, name: str) -> tuple[Row | None, int, list[Row]]:
    """The header, the elements' column, and their rows."""
    rows = sheet.rows
    for heading in (name, f"{name}s", *_ELEMENT_HEADINGS):
        found = [
            (at, column)
            for at, row in enumerate(rows[:TOP_ROWS])
            if (column := match_headings(row, [heading])[0]) is not None
        ]
        if not found:
            continue
        at, column = found[0]
        # A title that is just the set's name stands apart from the header, or is narrower.
        below = rows[min(at + 1, len(rows) - 1)]
        if len(rows[at].filled) == 1 and (len(below.filled) > 1 or below.number > rows[at].number + 1):
            headings = match_headings(below, [name, *_ELEMENT_HEADINGS])
            at, column = next(((at + 1, lower) for lower in headings if lower is not None), (at, column))
        stands_apart = not at or rows[at - 1].number < rows[at].number - 1
        if heading == name or stands_apart or len(rows[at].filled) > 1:
            for row in rows[:at]:
                if len(row.filled) == 1 and is_number(row.at(column)):
                    raise InputError(f"{sheet.place(row)}: this looks like data, but is above the header")
            return rows[at], column, rows[at + 1 :]
    body = list(itertools.dropwhile(lambda row: not is_number(row.cells[row.filled[0]]), rows))
    if len(body) > 1 and all(plain_integer(row.cells[row.filled[0]]) is not None for row in body):
        header = rows[-len(body) - 1] if len(body) < len(rows) else None
        if header:
            sheet.take_as_header(header, name)
        return header, body[0].filled[0], body
    at, doubt = (-1, "a count") if len(body) == 1 and body[0] is rows[-1] else (0, "a heading")
    cause = (
        f"ambiguous: {brief(rows[at].cells[-1])} could be {doubt} or an element"
        if rows
        else "the table is empty"
    )
    raise InputError(
        f"{sheet.where}: {cause}; put the header {name} above the elements, or 'count' above their number"
    )


def filled_rows(layout: Layout) -> list[list[int | str]]:
    """The indices that a table has rows for, or in a grid, values."""
    assert layout.kind
    return [
        [axis.labels[at or 0] for axis, at in zip(layout.axes, positions, strict=True)]
        for positions, row, column, in_grid in layout.entries()
        if not (in_grid and layout.kind.says_nothing(row.at(column or 0)))
    ]


def read_relation(layout: Layout) -> list[list[int | str]]:
    if not layout.sheet.rows:
        header = ",".join(axis.name for axis in layout.axes)
        raise InputError(
            f"{layout.sheet.where}: the table is empty; for an empty relation, write the header {header}"
        )
    sheet, meaning = layout.sheet, partial(is_marked, relation=layout.relation)
    said: dict[tuple[int | None, ...], tuple[bool, int]] = {}

    def labels(entry: Entry) -> list[int | str]:
        return [axis.labels[at or 0] for axis, at in zip(layout.axes, entry.positions, strict=True)]

    tuples, yeses = [], dict[str, Cell]()
    for entry in layout.entries():
        positions, row, column, in_grid = entry
        if in_grid and not row.at(column or 0):
            continue
        holds = column is None or sheet.read(row, column, meaning)
        if column is not None and said.setdefault(positions, (holds, row.number))[0] != holds:
            raise InputError(
                f"{sheet.place(row, column)}: {layout.relation} is both yes and no for "
                f"{', '.join(map(brief, labels(entry)))}; see row {said[positions][1]}"
            )
        if holds:
            tuples.append(labels(entry))
        if holds and column is not None:
            yeses.setdefault(row.at(column).lower(), (row, column))
    check_crosses(sheet, yeses)
    return tuples


def read_table(layout: Layout, indexing: Indexing | None = None) -> dict[tuple[Any, ...], Any]:
    """The values, by their elements. `indexing` is for a table over a relation."""
    sheet, values, cells = layout.sheet, layout.kind, dict[tuple[Any, ...], Cell]()
    assert values
    if not sheet.rows and values.default is not None:
        header = ",".join([*(axis.name for axis in layout.axes), values.name])
        raise InputError(f"{sheet.where}: the table is empty; for defaults alone, write the header {header}")
    labels = [axis.labels for axis in layout.axes]
    if not indexing:
        require("ground_size", math.prod(filter(None, map(len, labels))), sheet.where)

    def name(index: tuple[Any, ...]) -> str:
        return f"{layout.value}[{', '.join(map(repr, index))}]"

    for positions, row, column, _ in layout.entries():
        assert column is not None
        if layout.lenient and (None in positions or not (row.at(column) or values.may_be_blank)):
            continue
        index = tuple([own[at or 0] for own, at in zip(labels, positions, strict=True)])
        if indexing and (cause := indexing.outside(index)):
            if layout.lenient or values.says_nothing(row.at(column)):
                continue
            raise InputError(f"{sheet.place(row, column)}: {name(index)} has a value, but {cause}")
        if index in cells:
            raise InputError(f"{sheet.place(row, column)}: {name(index)} is given twice")
        cells[index] = row, column
    found = dict(zip(cells, values.read(sheet, list(cells.values())), strict=True))
    if values.default is None and not layout.lenient:
        for index in in_time(paths(indexing.axes) if indexing else itertools.product(*labels)):
            if index not in found:
                hint = "; to leave out those that are no, declare it as bool = false" * (
                    values.kind == "bool"
                )
                raise InputError(f"{sheet.where}: has no entry for {name(index)}{hint}")
    return found


def nested(found: Mapping[tuple[Any, ...], Any], axes: Sequence[Axis]) -> Any:
    """With None for an entry that is missing."""
    return nest(list(map(found.get, in_time(paths(axes)))), axes)
