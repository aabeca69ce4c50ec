"""Finds the header of a table among titles and notes, and so which cell holds what."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from mtac_pipeline.formats.indexing import end_of
from mtac_pipeline.formats.tables.cells import Elements, folded, heads_notes, is_number
from mtac_pipeline.formats.tables.marks import marks_column
from mtac_pipeline.formats.tables.sheets import TOP_ROWS, Row, Sheet
from mtac_pipeline.formats.tables.values import Values
from mtac_pipeline.support.deadline import in_time, keep_time
from mtac_pipeline.support.errors import InputError, brief


class Entry(NamedTuple):
    positions: tuple[int | None, ...]
    """In each set. None only where unknown elements are let through."""
    row: Row
    column: int | None
    """Of its value or its mark. A row of a relation may have none."""
    in_grid: bool = False


def match_headings(row: Row, wanted: Sequence[str]) -> list[int | None]:
    """The column of each wanted heading. The exact spelling goes first, since `Machine` and `machine` may both be there."""
    columns: list[int | None] = [None] * len(wanted)
    spellings: tuple[Callable[[str], str], ...] = (str, folded)
    for spelling in spellings:
        free = [(spelling(cell), at) for at, cell in enumerate(row.cells) if at not in columns]
        needed = [(spelling(name), at) for at, name in enumerate(wanted) if columns[at] is None]
        for name in dict(needed):
            offers, places = ([at for text, at in pairs if text == name] for pairs in (free, needed))
            if len(offers) == len(places):
                for place, column in zip(places, offers, strict=True):
                    columns[place] = column
    return columns


def require_headed(sheet: Sheet, row: Row, headed: Collection[int]) -> None:
    keep_time()
    for column, cell in enumerate(row.cells):
        if cell and column not in headed:
            raise InputError(
                f"{sheet.place(row, column)}: {brief(cell)} is in a column with no heading; "
                "if it is part of the cell before it, put that cell in quotes"
            )


@dataclass(frozen=True)
class Layout:
    """Reads a relation, or a table of values headed `value`, in any of the forms that users lay out."""

    sheet: Sheet
    axes: Sequence[Elements]
    value: str | None
    values: Elements | None = None
    """The set that the values are from, unless they are numbers."""
    others: Collection[str] = ()
    """Folded headings that may stand beside these, for other givens."""
    lenient: bool = False
    """Lets elements through that are not in their sets."""
    relation: str = ""
    """Its name, if there is no `value`."""
    kind: Values | None = None
    is_sparse: bool = False
    """Whether entries may be left out, and so a grid's columns."""
    _is_literal: bool = False
    """Takes only plain numbers, and elements as their sets write them, for signs of data."""

    @property
    def _wanted(self) -> list[str]:
        return [axis.name for axis in self.axes] + ([self.value] if self.value else [])

    def entries(self) -> Iterator[Entry]:
        rows = self.sheet.rows
        for at, row in enumerate(rows[:TOP_ROWS]):
            if self._named_columns(row) and not (rows[at + 1 :] and self._named_columns(rows[at + 1])):
                self._require_no_data(rows[:at])
                self.sheet.pass_over(rows[:at], row, self._is_entry)
                return self._long(row, self._named_columns(row), rows[at + 1 :])
        for at, row in enumerate(rows[:TOP_ROWS]):
            if grid := self._grid(row, rows[at + 1 :]):
                self.sheet.pass_over(rows[:at], row, self._is_entry)
                if row is rows[-1] and all(
                    folded(axis.name) not in folded(row.at(row.filled[0])) for axis in self.axes
                ):
                    self._take_alone(row)
                return grid
            if self._is_data(row) and not self._is_title(rows, at):
                return self._unnamed(rows[:at], rows[at:])
        if len(rows) > 1 and len(rows[-1].filled) >= len(self._wanted) == len(rows[-2].filled):
            raise InputError(f"{self.sheet.where}: no row holds elements of its sets; {self._advice()}")
        return self._unnamed(rows, [])

    def _is_title(self, rows: Sequence[Row], at: int) -> bool:
        """A date or a price above a grid does not make its row one of data."""
        below = range(at + 1, min(len(rows) - 1, TOP_ROWS))
        return not replace(self, _is_literal=True)._is_data(rows[at]) and any(
            len(rows[top].filled) > len(rows[at].filled) and self._fits(rows[top], rows[top + 1 :])
            for top in below
        )

    def _take_alone(self, header: Row) -> None:
        """A header that does not name the sets, and has nothing below it, may be the one row of data."""
        cells = [folded(cell) for cell in header.cells if cell]
        if len(cells) == len(self.axes) and all(
            axis.find(cell) is not None or cell in (folded(str(label)) for label in axis.labels[:10_000])
            for cell, axis in zip(cells, self.axes, strict=True)
        ):
            place = self.sheet.place(header)
            raise InputError(
                f"{place}: ambiguous: {header.quoted} could be a header or data; {self._advice()}"
            )
        self.sheet.take_as_header(header, ",".join(self._wanted), is_alone=True)

    def _advice(self) -> str:
        grid = ", or a grid with elements along its top and down its side" if len(self.axes) > 1 else ""
        return f"expected the header {','.join(self._wanted)}{grid}"

    def _named_columns(self, row: Row) -> list[int]:
        """Empty unless the row names every set, and leaves no doubt of the values' column."""
        columns = match_headings(row, self._wanted)
        if self.value and columns[-1] is None and None not in columns[:-1]:
            rest = [at for at in row.filled if at not in columns and folded(row.cells[at]) not in self.others]
            rest = [at for at in rest if folded(row.cells[at]) == "value"] or rest
            rest = [at for at in rest if not heads_notes(row.cells[at])] or rest
            if len(rest) == 1 and not self._is_entry(row.cells[rest[0]]):
                columns[-1] = rest[0]
        return [] if None in columns else [column for column in columns if column is not None]

    def _is_entry(self, cell: str) -> bool:
        sets = [*self.axes, *([self.values] if self.values else [])]
        if self._is_literal:
            return is_number(cell) or any(elements.as_written(cell) is not None for elements in sets)
        is_value = self.kind.resembles if self.kind else is_number
        return is_value(cell) or any(elements.find(cell) is not None for elements in sets)

    def _is_data(self, row: Row) -> bool:
        """Rather than a title or a header, which start with a word, and if they are full hold only words."""
        cells = [cell for cell in row.cells if cell]
        if (
            self.kind
            and self.kind.kind == "bool"
            and cells[-1] == self.value
            and not self._is_entry(cells[0])
        ):
            return False
        is_full = len(cells) >= len(self._wanted)
        return self._is_entry(cells[0]) or (is_full and any(map(self._is_entry, cells)))

    def _require_no_data(self, titles: Sequence[Row]) -> None:
        for row in titles:
            cells = [cell for cell in row.cells if cell]
            if len(cells) >= len(self._wanted) and all(map(self._is_entry, cells)):
                raise InputError(f"{self.sheet.place(row)}: this looks like data, but is above the header")

    def _positions(
        self, row: Row, columns: Sequence[int], axes: Sequence[Elements]
    ) -> tuple[int | None, ...]:
        return tuple(
            self.sheet.read(row, column, axis.known if self.lenient else axis.position)
            for column, axis in zip(columns, axes, strict=False)
        )

    def _long(self, header: Row | None, columns: Sequence[int], body: Sequence[Row]) -> Iterator[Entry]:
        headed = {*columns, *(header.filled if header else ())}
        if header:
            body = [row for row in body if row.cells != header.cells or self._is_data(row)]
        last = columns[-1] if self.value else None
        if header and self.relation and len(headed) > len(columns):
            # A row that is no data at all must be refused as that, and not for its missing mark.
            listed = {self._positions(row, columns, self.axes) for row in body}
            is_full = 1 < len(listed) == math.prod(len(axis.labels) for axis in self.axes)
            taken = set(self.others) - {folded(self.relation)}
            spare = [
                at for at in header.filled if at not in columns and folded(header.cells[at]) not in taken
            ]
            last = marks_column(self.sheet, header, spare, body, self.relation, is_full)
        self.sheet.use(header, columns if last is None else [*columns, last])
        for row in body:
            require_headed(self.sheet, row, headed)
            yield Entry(self._positions(row, columns, self.axes), row, last)

    def _grid(self, top: Row, body: Sequence[Row]) -> Iterator[Entry] | None:
        """If the row lists the elements of a set: the last set, or the first of two if the grid is turned."""
        if not (fits := self._fits(top, body)):
            return None
        (*_, first), turn = max(fits, key=lambda pair: pair[0])
        return self._grid_entries(top, body, turn, range(first - len(turn) + 1, first))

    def _fits(self, top: Row, body: Sequence[Row]) -> list[tuple[tuple[bool, int, bool, int], list[int]]]:
        if not self.value and len(self.axes) < 2:
            return []
        order = list(range(len(self.axes)))
        turns = [order, order[::-1]] if len(order) == 2 else [order]
        return [(fit, turn) for turn in turns if (fit := self._fit(top, body, turn))]

    def _fit(self, top: Row, body: Sequence[Row], turn: list[int]) -> tuple[bool, int, bool, int] | None:
        """How well a grid with its sets in this order fits, best evidence first; and its first column of values."""
        down, across = self.axes[turn[-2:][0]], self.axes[turn[-1]]
        found = {at: element for at in top.filled if (element := across.find(top.cells[at])) is not None}
        is_partial = 2 * len(set(found.values())) <= len(across.labels)
        if not found or (is_partial and not self.is_sparse) or (len(turn) == 1 and len(body) != 1):
            return None
        first = min(found)
        corner = top.cells[:first]
        if len(corner) < len(turn) - 1 or any(map(self._is_entry, corner)):
            return None
        is_named = bool(corner) and re.split(r"_?[\\/]", folded(corner[-1]))[0] == folded(down.name)
        # No entry would be missed if a misspelt row of a sparse table were taken for the top of a grid.
        is_like_row = self.is_sparse and len(top.filled) == len(self._wanted) and is_number(top.cells[-1])
        if (len(found) == 1 or is_like_row) and any(corner) and not is_named:
            return None
        if is_partial and not (
            corner and all(at in found or heads_notes(top.cells[at]) for at in top.filled if at > first)
        ):
            return None
        known = sum(down.find(row.at(first - 1)) is not None for row in in_time(body))
        return len(found) == len(across.labels), known, is_named, first

    def _grid_entries(self, top: Row, body: Sequence[Row], turn: list[int], sides: range) -> Iterator[Entry]:
        axes = [self.axes[at] for at in turn]
        if sides and body and not self.lenient and axes[0].find(body[0].at(sides.start - 1)) is not None:
            # The rows start further left, so the heading before the first known one is meant as an element too.
            self.sheet.read(top, sides.stop - 1, axes[-1].position)
        heads = [at for at in top.filled if at >= sides.stop]
        notes = {at for at in heads if heads_notes(top.cells[at]) and axes[-1].find(top.cells[at]) is None}
        beside = notes | {
            at for at in heads if self._is_another(top.cells[at]) and axes[-1].find(top.cells[at]) is None
        }
        across = {at: self._positions(top, [at], axes[-1:]) for at in heads if at not in beside}
        headed = {*across, *(sides or range(sides.stop))}
        self.sheet.use(Row(top.number, [cell * (at in beside) for at, cell in enumerate(top.cells)]), headed)
        headed |= beside
        heeds_blanks = (
            self.kind and self.kind.default is None and (self.kind.may_be_blank or not self.lenient)
        )
        for row in body:
            require_headed(self.sheet, row, headed)
            side = self._positions(row, sides, axes)
            for column, position in across.items():
                if column >= len(row.cells) and not heeds_blanks:
                    break
                positions = side + position
                yield Entry(positions[::-1] if turn[0] else positions, row, column, in_grid=True)

    def _unnamed(self, above: Sequence[Row], body: Sequence[Row]) -> Iterator[Entry]:
        """With headings of the user's own, or none, the columns are in the order of the spec."""
        columns = sorted({column for row in in_time(body) for column in row.filled})
        header = above[-1] if above and (not body or set(columns) <= set(above[-1].filled)) else None
        self.sheet.pass_over(
            above[:-1] if header else above, header or next(iter(body), None), self._is_entry
        )
        if header and self.relation and len(header.filled) == len(self._wanted) + 1:
            [marks] = match_headings(header, [self.relation])
            if marks is not None and match_headings(header, self._wanted).count(marks) == 0:
                return self._under(header, [at for at in header.filled if at != marks], body)
        is_enough = len(columns) == len(self._wanted) and not (self.kind and self.kind.may_be_blank)
        if header and not is_enough and (own := self._own_columns(header)):
            return self._under(header, own, body)
        if not body:
            if not (header and self._wanted and len(header.filled) == len(self._wanted)) and above:
                raise InputError(f"{self.sheet.where}: holds no data; {self._advice()}")
            return self._under(header, list(range(len(self._wanted))), body)
        if self._is_bare(body, columns, header):
            self.sheet.use(header, columns)
            cells = ((row, column) for row in body for column in columns)
            positions = itertools.product(*(range(len(axis.labels)) for axis in self.axes))
            return (Entry(at, row, column) for at, (row, column) in zip(positions, cells, strict=True))
        if len(columns) != len(self._wanted):
            odd = next(
                row for row in body if len(row.filled) != len(self._wanted) or row.filled != body[0].filled
            )
            raise InputError(f"{self.sheet.place(odd)}: has {len(odd.filled)} cells; {self._advice()}")
        return self._under(header, columns, body)

    def _is_another(self, heading: str) -> bool:
        return folded(heading) in self.others and folded(heading) not in map(folded, self._wanted)

    def _own_columns(self, header: Row) -> list[int]:
        """Those left once notes and other givens are set aside, or blanks allowed for, if they are as many as needed."""
        cells = header.cells
        own = [at for at in header.filled if not (heads_notes(cells[at]) or self._is_another(cells[at]))]
        named = match_headings(header, self._wanted)
        if len(own) > len(self._wanted) and not (self.value and named[-1] is None):
            own = [at for at in own if at in named or end_of(cells[at]) is not None]
        is_needed = len(own) < len(header.filled) or (self.kind and self.kind.may_be_blank)
        return own if is_needed and len(own) == len(self._wanted) else []

    def _under(self, header: Row | None, columns: list[int], body: Sequence[Row]) -> Iterator[Entry]:
        if not header:
            return self._long(None, columns, body)
        named = [at if at in columns else None for at in match_headings(header, self._wanted)]
        rest = iter(column for column in columns if column not in named)
        columns = [next(rest) if column is None else column for column in named]
        is_shared = self.is_sparse or any(map(self._is_another, header.cells))
        if is_shared and self._has_ends(header, columns):
            return self._long(header, columns, body)
        if None in named and not body:
            self._take_alone(header)
        elif named.count(None) == len(named):
            self.sheet.take_as_header(header, ",".join(self._wanted))
        return self._long(header, columns, body)

    def _has_ends(self, header: Row, columns: Sequence[int]) -> bool:
        """Whether two columns of one set are headed as `from` and `to` are. They must be in that order."""
        for (one, left), (other, right) in itertools.combinations(zip(self.axes, columns, strict=False), 2):
            ends = (end_of(header.cells[left]), end_of(header.cells[right])) if one.name == other.name else ()
            if ends == (1, 0) and (self.is_sparse or len(header.filled) > len(self._wanted)):
                raise InputError(
                    f"{self.sheet.place(header, left)}: ambiguous: {brief(header.cells[left])} comes before "
                    f"{brief(header.cells[right])}; swap the columns, or head both {one.name} to take them in this order"
                )
            if ends == (0, 1):
                return True
        return False

    def _is_bare(self, body: Sequence[Row], columns: Sequence[int], header: Row | None) -> bool:
        """Whether these are values alone, in the order of their sets."""
        sizes = [len(axis.labels) for axis in self.axes]
        shapes = {1: [(*sizes, 1), (1, *sizes)], 2: [tuple(sizes)]}.get(len(sizes), [])
        if not self.value or self.lenient or (len(body), len(columns)) not in shapes:
            return False
        if header and (len(columns) > 1 or match_headings(header, [self.axes[0].name]) != [None]):
            return False
        if len(columns) == len(self._wanted) and math.prod(sizes) > 1:
            sides = list(zip(self.axes, columns, strict=False))
            if all(axis.find(row.at(column)) is not None for row in body for axis, column in sides):
                raise InputError(
                    f"{self.sheet.where}: ambiguous: these could be values alone, or too few rows of elements "
                    f"and values; {self._advice()}"
                )
        return True
