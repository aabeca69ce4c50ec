"""The values of a table, by their kind: integers, decimals, times, yes and no, or elements."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mtac_pipeline.formats.tables.amounts import Amounts, is_amount
from mtac_pipeline.formats.tables.cells import CellError, heads_notes, is_number, plain_signs, truth_of
from mtac_pipeline.formats.tables.marks import check_crosses
from mtac_pipeline.formats.tables.sheets import TOP_ROWS, Cell, Sheet
from mtac_pipeline.language.dates import minutes_of
from mtac_pipeline.support.errors import InputError, brief

log = logging.getLogger(__name__)

_DURATION = re.compile(
    r"(?:([01]) days?,? |(1899-12-3[01]|1900-01-01|1904-01-0[12]) ?)?([0-9]{1,2}:[0-9:.]+)?"
)
_SECOND_DAYS = ("1", "1900-01-01", "1904-01-02")
"""A spreadsheet holds 24:00 and later as times on the day after its first."""


def _minutes(cell: str) -> int | None:
    text = " ".join(plain_signs(cell).lower().split())
    if text and (found := _DURATION.fullmatch(text)):
        hours, minutes, seconds = [*(found[3] or "0:00").split(":"), "0"][:3]
        # A time that a formula worked out may be a moment short.
        if re.fullmatch(r"59\.99[0-9]*|00\.00[0-9]*|00?", seconds) and (found[3] or "").count(":") < 3:
            start = minutes_of(f"{hours}:{minutes}")
            days = (found[1] or found[2]) in _SECOND_DAYS
            return None if start is None else start + seconds.startswith("59") + 24 * 60 * days
    text = re.sub(r"([ap])\.m\.?$", r"\1m", text)
    if found := re.fullmatch(
        r"([0-9]{1,2})(?: ?h ?([0-9]{2})?|(?:[.:]([0-9]{2}))? ?(?:uhr|h|([ap]m)))", text
    ):
        text = f"{found[1]}:{found[2] or found[3] or '00'}{found[4] or ''}"
    return minutes_of(text)


def _time(cell: str) -> str:
    if (minutes := _minutes(cell)) is None or minutes >= 48 * 60:
        if not cell:
            raise CellError("the cell is empty; expected a time, such as 07:30")
        hint = "; a number could be hours, minutes or a part of a day" if is_number(cell) else ""
        raise CellError(f"expected a time in whole minutes, such as 07:30, not {brief(cell)}{hint}")
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _truth(cell: str) -> bool:
    if (truth := truth_of(cell)) is None:
        raise CellError(f"expected yes or no, TRUE or FALSE, 1 or 0, or x or nothing; not {brief(cell)}")
    return truth


@dataclass(frozen=True)
class Values:
    name: str
    kind: str = "int"
    meaning: Callable[[str], Any] | None = None
    """Of a cell, if the kind is "element"."""
    default: Any = None

    @property
    def may_be_blank(self) -> bool:
        return self.default is not None or self.kind == "bool"

    def resembles(self, cell: str) -> bool:
        """Whether a cell is a value, rather than a heading or a title."""
        if self.kind == "bool":
            return is_number(cell) or bool(cell and truth_of(cell) is not None)
        if self.kind == "time":
            return is_number(cell) or _minutes(cell) is not None
        return is_number(cell) or (self.kind != "element" and is_amount(cell))

    def says_nothing(self, cell: str) -> bool:
        """Whether it may stand where the table has no entry."""
        return cell in ("", "-") or (self.kind == "bool" and truth_of(cell) is False)

    def read(self, sheet: Sheet, cells: Sequence[Cell], others: Sequence[Cell] = ()) -> list[Any]:
        """All at once, since they and `others` tell how each is meant. A blank for the default is None."""
        amounts = Amounts(
            lambda: (row.at(at) for row, at in (*cells, *others)), sheet.cells, sheet.in_workbook
        )
        meanings = {"int": amounts.integer, "decimal": amounts.decimal, "time": _time, "bool": _truth}
        meaning = self.meaning or meanings[self.kind]
        blanks = () if self.default is None else ("", "-") if self.default == 0 else ("",)
        values = [None if row.at(at) in blanks else sheet.read(row, at, meaning) for row, at in cells]
        if self.kind == "bool":
            self._check_marks(sheet, cells, values)
        if self.kind == "decimal" and not sheet.in_workbook:
            _require_unsplit(sheet, cells)
        return values

    def _check_marks(self, sheet: Sheet, cells: Sequence[Cell], values: Sequence[Any]) -> None:
        ways: dict[bool | None, dict[str, Cell]] = {True: {}, False: {}, None: {}}
        for (row, column), value in zip(cells, values, strict=True):
            ways[value].setdefault(row.at(column).lower(), (row, column))
        check_crosses(sheet, ways[True], has_no=bool(ways[False] or ways[None]))
        if "" in ways[False] and any(map(str.isalpha, ways[False])):
            place = sheet.place(*ways[False][""])
            log.warning("%s: the cell is empty, though others say no; %s is read as no", place, self.name)


def _require_unsplit(sheet: Sheet, cells: Sequence[Cell]) -> None:
    """Without quotes, the cents of 12,50 push the later cells along, and a column of notes would hide that."""
    notes = {at for row in sheet.rows[:TOP_ROWS] for at in row.filled if heads_notes(row.cells[at])}
    for row, column in cells if notes and sheet.splits_at_commas else ():
        whole, part, last = row.at(column), row.at(column + 1), len(row.cells) - 1
        is_split = re.fullmatch(r"[^.,]*[0-9]", whole) and re.fullmatch(r"[0-9]{1,3}\W*", part)
        if is_split and last in notes and is_amount(row.cells[last]):
            raise InputError(
                f"{sheet.place(row, column)}: ambiguous: the note {brief(row.cells[last])} suggests that "
                f"{whole},{part} is one number; if so, put it in quotes, or else write the note in words"
            )
