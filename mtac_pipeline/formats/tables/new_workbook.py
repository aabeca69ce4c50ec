"""Writes tables as the sheets of an .xlsx workbook."""

import datetime
import io
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.tables.workbook import LAST_ROW, workbook_sheets
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.files import exists, write_bytes
from mtac_pipeline.support.quoting import as_cell

_LONGEST_TITLE = 31
_EXACT = 10**15
"""A spreadsheet keeps no more digits of a number."""
_UNSTORABLE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(
    path: Path, headers: Mapping[str, list[str]], tables: Mapping[str, Iterable[Sequence[Any]]]
) -> None:
    """It replaces only a workbook that has the same sheets, with the same headers."""
    import openpyxl

    if exists(path):
        held = {sheet.name: sheet.rows[0].cells if sheet.rows else [] for sheet in workbook_sheets(path)}
        if held != headers:
            raise InputError(f"{path}: holds other tables already; choose another name")
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, header in headers.items():
        rows = list(itertools.chain([header], tables[name]))
        if len(name) > _LONGEST_TITLE or len(rows) > LAST_ROW:
            raise InputError(
                f"{path}: {name} has too long a name, or too many rows, for a sheet; name a folder instead"
            )
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for letter in "ABCDEFGH"[: len(header)]:
            sheet.column_dimensions[letter].width = 14
        for row in rows:
            sheet.append([_stored(value, path) for value in row])
    book.save(content := io.BytesIO())
    write_bytes(path, content.getvalue())


def _stored(value: Any, path: Path) -> Any:
    if not isinstance(value, str):
        return value if abs(value) < _EXACT else str(value)
    if _UNSTORABLE.search(value):
        raise InputError(f"{path}: a workbook cannot hold the name {brief(value)}; name a folder instead")
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", value):
        return int(value)
    if re.fullmatch(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}", value):
        with suppress(ValueError):
            return datetime.date.fromisoformat(value)
    # openpyxl would store #N/A as an error.
    return f"'{value}" if re.fullmatch(r"#[A-Z/0]+[!?]?", value) else as_cell(value)
