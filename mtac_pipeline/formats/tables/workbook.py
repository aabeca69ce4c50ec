"""The sheets of an .xlsx workbook, with each cell as the text that a CSV file would hold."""

import datetime
import io
import re
import shutil
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from xml.parsers import expat

from mtac_pipeline.formats.tables.sheets import Sheet
from mtac_pipeline.support.caps import cap, require
from mtac_pipeline.support.deadline import OutOfTimeError, keep_time
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.files import read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_ENDS_IN_TIME = re.compile(r"(?<![^ ])[0-9]{1,2}:[0-9]{2}(:[0-9]{2})?$")
LAST_ROW = 2**20
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"


@dataclass
class _Part:
    """What one XML file of the workbook says that openpyxl, reading values as a stream, leaves out."""

    merged: list[str] = field(default_factory=list)
    formulas: dict[str, bool] = field(default_factory=dict)
    """By cell: whether it stores a result that is text, which may be empty."""
    is_uncalculated: bool = False


class _ReadInTime(io.BytesIO):
    """openpyxl reads its archive in small pieces, which is the only chance to end one of its loops."""

    def read(self, size: int | None = -1, /) -> bytes:
        keep_time()
        return super().read(size)


def workbook_sheets(path: Path, quoted: Collection[str] = ()) -> list[Sheet]:
    """A time cell has no one spelling. It is 09:00:00, or 09:00 if that is the form of the `quoted` times."""
    import openpyxl

    forms = {found[1] is None for name in quoted if (found := _ENDS_IN_TIME.search(name))}
    text = partial(_text, to_minutes=forms == {True})
    with _as_input_errors(str(path)):
        archive, parts = _unpacked(path)
        book = openpyxl.load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        uncalculated = any(part.is_uncalculated for part in parts.values())
        sheets = []
        for sheet in book.worksheets:
            where = f"{path}, sheet {sheet.title!r}"
            part = parts[sheet._worksheet_path]  # type: ignore[attr-defined]
            sheets.append(
                Sheet(sheet.title, where, partial(_rows, sheet, part, uncalculated, where, text), True)
            )
        return sheets


@contextmanager
def _as_input_errors(where: str) -> Iterator[None]:
    """openpyxl has no error of its own for a damaged file, and warns of features that do not matter here."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, OutOfTimeError):
        raise
    except Exception as error:
        raise InputError(f"{where}: damaged, or not an .xlsx workbook: {brief(str(error), 120)}") from None


def _unpacked(path: Path) -> tuple[io.BytesIO, dict[str, _Part]]:
    """A copy with no compression. Read in pieces, a member never yields more than the size that it declares."""
    content = read_bytes(path)
    if not content:
        raise InputError(f"{path}: the file is empty")
    if content.startswith(_OLD_OR_ENCRYPTED):
        raise InputError(f"{path}: this workbook has a password, or is an old .xls; save it as a plain .xlsx")
    copy, parts = _ReadInTime(), {}
    with zipfile.ZipFile(io.BytesIO(content)) as packed, zipfile.ZipFile(copy, "w") as plain:
        require("decompressed_size", sum(member.file_size for member in packed.infolist()), path)
        for member in packed.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is packed in a way that no spreadsheet uses")
            with packed.open(member) as source, plain.open(member.filename, "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target)
            if member.filename.endswith((".xml", ".rels")):
                parts[member.filename] = _scan(plain.read(member.filename), path)
    return copy, parts


def _scan(xml: bytes, path: Path) -> _Part:
    part, depth, deepest, cell = _Part(), 0, cap("nesting"), dict[str, str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, cell
        keep_time()
        if (depth := depth + 1) > deepest:
            require("nesting", depth, path)
        match tag.rpartition(":")[2]:
            case "c":
                cell = attributes
            case "f" if "r" in cell:
                part.formulas[cell["r"]] = False
            case "v" if cell.get("r") in part.formulas:
                part.formulas[cell["r"]] = cell.get("t") == "str"
            case "mergeCell":
                part.merged.append(attributes["ref"])
            case "calcPr":
                part.is_uncalculated = attributes.get("fullCalcOnLoad") in ("1", "true")

    def end(tag: str) -> None:
        nonlocal depth, cell
        depth -= 1
        if tag.rpartition(":")[2] == "c":
            cell = {}

    def refuse(*_: object) -> None:
        raise InputError(
            f"{path}: it declares a document type, which could hold XML entities; no workbook does"
        )

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, refuse
    parser.Parse(xml, True)
    return part


def _rows(
    sheet: Any, part: _Part, uncalculated: bool, where: str, text: Callable[[Any, str], str]
) -> list[tuple[int, list[str]]]:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    with _as_input_errors(where):
        # The size that a sheet declares is often wrong.
        sheet.reset_dimensions()
        rows: dict[int, list[str]] = {}
        size = 0
        for number, cells in enumerate(sheet.iter_rows(), start=1):
            if number > LAST_ROW:
                raise ValueError("it has more rows than a sheet can")
            if cells:
                require("ground_size", size := size + len(cells), where)
                rows[number] = ["" if cell.value is None else text(cell, where) for cell in cells]
        for reference, is_text in part.formulas.items():
            number, column = coordinate_to_tuple(reference)
            result = "".join(rows.get(number, [])[column - 1 : column])
            # Programs that write formulas without calculating them store nothing, or 0.
            if (not result and not is_text) or (uncalculated and result == "0"):
                raise InputError(
                    f"{where}, cell {reference}: the formula has no stored result; "
                    "open the workbook in a spreadsheet program, recalculate it and save it"
                )
        for reference in part.merged:
            left, top, right, bottom = (int(bound or 0) for bound in range_boundaries(reference))
            require("ground_size", size := size + right * abs(bottom - top + 1), where)
            _spread(rows, range(top, bottom + 1), range(left - 1, right))
        return sorted(rows.items())


def _spread(rows: dict[int, list[str]], numbers: range, columns: range) -> None:
    """A merged cell's text holds in every cell that it covers. Alone in its row, it is a title, and stays one cell."""
    first = rows.get(numbers.start, [])
    text = "".join(first[columns.start : columns.start + 1])
    if not text or not (any(first[: columns.start]) or any(first[columns.start + 1 :])):
        return
    for number in numbers:
        cells = rows.setdefault(number, [])
        cells += [""] * (columns.stop - len(cells))
        cells[columns.start : columns.stop] = [text] * len(columns)


def _text(cell: Any, where: str, to_minutes: bool) -> str:
    value = cell.value
    if cell.data_type == "e":
        raise InputError(f"{where}, cell {cell.coordinate}: holds the error {brief(value)}")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if to_minutes and isinstance(value, datetime.datetime | datetime.time | datetime.timedelta):
        return str(value).removesuffix(":00")
    if isinstance(value, float):
        # A spreadsheet shows 15 digits, so 0.1 * 30 is 3 to its user.
        shown = float(f"{value:.15g}")
        if not shown.is_integer():
            # Never three decimals, which could be read as thousands.
            return re.sub(r"\.[0-9]{3}$", r"\g<0>0", repr(shown))
        value = int(value if value.is_integer() else shown)
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    return str(value)
