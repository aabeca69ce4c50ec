"""A table as rows of text, and CSV files read into that form."""

import csv
import io
import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeVar

from mtac_pipeline.formats.tables.cells import CellError, is_number, trimmed
from mtac_pipeline.support.deadline import in_time, keep_time
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.files import plain_name, plain_suffix, read_text

log = logging.getLogger(__name__)

CSV_SUFFIXES = (".csv", ".tsv")
TOP_ROWS = 30
"""A header is looked for among this many rows."""
_DELIMITERS = "\t;,|"
_SAMPLE = 2**16

Meaning = TypeVar("Meaning")


class Row(NamedTuple):
    number: int
    cells: list[str]
    """Trimmed. The last is not empty."""

    def at(self, column: int) -> str:
        return self.cells[column] if 0 <= column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell]

    @property
    def quoted(self) -> str:
        return brief(",".join(filter(None, self.cells)))


Cell = tuple[Row, int]


@dataclass(frozen=True, eq=False)
class Sheet:
    """It is read when its rows are first asked for, so nothing in an unused one can be an error."""

    name: str
    where: str
    load: Callable[[], Iterable[tuple[int, list[str]]]]
    in_workbook: bool = False
    delimiter: Callable[[], str] = str
    _headings: dict[int, str] = field(default_factory=dict)
    _used: set[int] = field(default_factory=set)
    _passed: dict[int, Row] = field(default_factory=dict)

    @cached_property
    def rows(self) -> list[Row]:
        """Without the empty ones."""
        rows = []
        for number, written in in_time(self.load()):
            cells = list(map(trimmed, written))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(number, cells))
        return rows

    def cells(self) -> Iterator[str]:
        return (cell for row in self.rows for cell in row.cells)

    @cached_property
    def splits_at_commas(self) -> bool:
        return self.delimiter() == ","

    def place(self, row: Row, column: int | None = None) -> str:
        if not self.in_workbook:
            return f"{self.where}:{row.number}" + ("" if column is None else f", column {column + 1}")
        spot = f"row {row.number}" if column is None else f"cell {_letters(column)}{row.number}"
        return f"{self.where}, {spot}"

    def read(self, row: Row, column: int, meaning: Callable[[str], Meaning]) -> Meaning:
        keep_time()
        try:
            return meaning(row.at(column))
        except CellError as error:
            raise InputError(f"{self.place(row, column)}: {error}") from None

    def use(self, header: Row | None, columns: Collection[int]) -> None:
        """Several givens may each read some of the columns."""
        if header:
            self._headings.update((at, header.cells[at]) for at in header.filled)
        self._used.update(columns)

    def pass_over(
        self, titles: Iterable[Row], first: Row | None, is_data: Callable[[str], bool] = is_number
    ) -> None:
        """Notes the titles that could be data: those with such a cell, or that continue the table from `first` upwards."""
        for row in reversed(list(titles)):
            joins = first and row.number == first.number - 1 and row.filled == first.filled
            first = row if joins else None
            if joins or any(map(is_data, row.cells)):
                self._passed[row.number] = row

    def take_as_header(self, row: Row, meant: str, is_alone: bool = False) -> None:
        result = ", so the table has no rows" if is_alone else ""
        log.warning("%s: %s is taken as the header %s%s", self.place(row), row.quoted, meant, result)

    def warn_of_unread(self) -> None:
        """Once all that the sheet holds has been read."""
        for _, row in sorted(self._passed.items()):
            log.warning("%s: %s is taken as a title, and ignored", self.place(row), row.quoted)
        for column in sorted(self._headings.keys() - self._used):
            log.warning("%s: the column %s is ignored", self.where, brief(self._headings[column]))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def csv_sheets(folder: Path) -> list[Sheet]:
    try:
        paths = sorted(path for path in folder.iterdir() if plain_suffix(path) in CSV_SUFFIXES)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    shown = [path for path in paths if not path.name.startswith((".", "~$"))]
    files = map(_CsvFile, shown)
    return [
        Sheet(Path(plain_name(one.path)).stem, str(one.path), one.rows, False, one.delimiter) for one in files
    ]


@dataclass
class _CsvFile:
    path: Path
    _delimiter: str = ""

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        self._delimiter, text = _split_off_delimiter(read_text(self.path))
        return _csv_rows(self.path, text, self._delimiter)

    def delimiter(self) -> str:
        """Once its rows have been read."""
        return self._delimiter


def _split_off_delimiter(text: str) -> tuple[str, str]:
    if declared := re.match(r'"?sep=([^"\n])"?[^\w\n]*(?=\n)', text, re.IGNORECASE):
        return declared[1], text[declared.end() :]
    return _delimiter(text[:_SAMPLE]), text


def _csv_rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # The csv module would refuse spaces between a closing quote and the delimiter.
    mark = re.escape(delimiter)
    text = re.sub(rf'(?m)((?:^|(?<={mark})) *+"(?:[^"]++|"")*+") *+', r"\1", text) if '" ' in text else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        is_open = "end of data" in str(error) or "field limit" in str(error)
        cause = "a quote is never closed, or a cell is very long" if is_open else error
        raise InputError(f"{path}:{number}: not valid CSV: {cause}") from None


def _delimiter(sample: str) -> str:
    """The one that most lines have, outside quotes. A comma in `a;3,0` is not one."""
    unquoted = re.sub(r'"[^"]*"', "q", sample)
    lines = [
        re.sub(r"(?<=[0-9]),(?=[0-9]+ *(?:[;\t]|$))", "", line) if ";" in line or "\t" in line else line
        for line in re.sub(r"\t?([,;])\t?", r"\1", unquoted).split("\n")
    ]
    counts = {mark: sum(mark in line for line in lines) for mark in _DELIMITERS}
    return max(_DELIMITERS, key=counts.__getitem__) if any(counts.values()) else ","
