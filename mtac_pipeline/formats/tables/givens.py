"""An instance's data from a folder of CSV files or a workbook: finds the table of each given."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import FOLDER, DataFormat
from mtac_pipeline.formats.indexing import Indexing, headings_of
from mtac_pipeline.formats.tables.cells import Elements, folded, integer, is_number
from mtac_pipeline.formats.tables.forms import (
    filled_rows,
    named_cells,
    nested,
    read_relation,
    read_set,
    read_single,
    read_table,
    warn_of_other_cells,
    with_decimal_commas,
)
from mtac_pipeline.formats.tables.layout import Layout, match_headings
from mtac_pipeline.formats.tables.sheets import CSV_SUFFIXES, TOP_ROWS, Cell, Sheet, csv_sheets
from mtac_pipeline.formats.tables.values import Values
from mtac_pipeline.formats.tables.workbook import WORKBOOK_SUFFIXES, workbook_sheets
from mtac_pipeline.language.binding import Deferred
from mtac_pipeline.language.nesting import Axis
from mtac_pipeline.language.spec import Given, GivenRelation, GivenSet, GivenTable, Spec
from mtac_pipeline.support.errors import InputError, brief, suggestion
from mtac_pipeline.support.files import exists, plain_name, plain_suffix

log = logging.getLogger(__name__)

_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")
_SHARED_NAMES = ("parameters", "params", "scalars", "settings", "constants")
_SAMPLES = {"bool": "yes", "decimal": "12.50", "time": "07:30"}


class Tables(DataFormat):
    name, endings = "spreadsheet", (".xlsx",)
    unlisted_endings = (FOLDER, *WORKBOOK_SUFFIXES, *CSV_SUFFIXES, *_OTHER_SPREADSHEETS)

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        return {"": read_givens(spec, path)}

    def is_instance(self, spec: Spec, path: Path) -> bool:
        """If it has a table for a given of the spec. A damaged workbook may have."""
        if path.name.startswith("~$"):
            return False
        try:
            return any(folded(sheet.name) in _sheet_names(spec) for sheet in sheets_of(path))
        except InputError:
            return plain_suffix(path) in WORKBOOK_SUFFIXES


def is_tabular(path: Path) -> bool:
    return (exists(path) and path.is_dir()) or plain_suffix(path) in Tables.unlisted_endings


def sheets_of(path: Path, quoted: Collection[str] = ()) -> list[Sheet]:
    if not (exists(path) and path.is_dir()):
        if plain_suffix(path) in CSV_SUFFIXES:
            raise InputError(f"{path}: a CSV file holds one table; name the folder that holds them all")
        if plain_suffix(path) in _OTHER_SPREADSHEETS:
            raise InputError(f"{path}: this kind of spreadsheet is not read; save it as .xlsx")
        return workbook_sheets(path, quoted)
    if not (sheets := csv_sheets(path)):
        raise InputError(f"{path}: this is a folder with no CSV files")
    return sheets


def _sheet_names(spec: Spec) -> set[str]:
    own = (folded(name) + ending for name in spec.givens for ending in ("", "s", "_set", "_table"))
    return {*_SHARED_NAMES, *own}


def own_sheets(
    sheets: Sequence[Sheet], names: Collection[str], sets: Collection[str] = ()
) -> dict[str, Sheet]:
    """The sheet named after each. Where names differ only in case, `NAME set` and `NAME table` tell them apart."""
    found: dict[str, Sheet] = {}
    for sheet in sheets:
        title = folded(sheet.name)
        owners = (
            [name for name in names if name == sheet.name.strip()]
            or [name for name in names if folded(name) == title]
            or [name for name in names if title == f"{folded(name)}_{'set' if name in sets else 'table'}"]
            or [name for name in names if title == f"{folded(name)}s"]
        )
        if len(owners) > 1:
            raise InputError(
                f"{sheet.where}: ambiguous: it could be {' or '.join(owners)}; use the exact name"
            )
        if owners and found.setdefault(owners[0], sheet) is not sheet:
            raise InputError(f"{sheet.where}: a second table for {owners[0]}, after {found[owners[0]].where}")
    return found


def read_givens(spec: Spec, path: Path) -> dict[str, Any]:
    """What `bind` takes. Tables and relations are read later, when the elements of their sets are known."""
    sheets, givens = sheets_of(path, spec.symbols), spec.givens
    sets = [name for name, given in givens.items() if isinstance(given, GivenSet)]
    own = own_sheets(sheets, givens, sets)
    shared = [sheet for sheet in sheets if folded(sheet.name) in _SHARED_NAMES and sheet not in own.values()]
    data = _shared_values(shared, givens, own)
    spare = [sheet for sheet in sheets if sheet not in (*shared, *own.values())]
    _warn_of_other_files(spec, path)
    indices, sources = set(), dict[str, GivenTable]()
    for name, given in givens.items():
        if name in own or name in data or _is_scalar(given):
            continue
        found = _by_header(given, spec, spare if name in sets else sheets)
        if not found and isinstance(given, GivenTable):
            found = _by_heading(given, spec, [*spare, *own.values()]) or _beside_its_set(given, own)
        if not found and isinstance(given, GivenRelation) and (table := _table_on(name, spec, own, spare)):
            sources[name], found = table[0], [table[1]]
        has_default = isinstance(given, GivenTable) and given.default is not None
        if not found and has_default and not suggestion(name, (sheet.name for sheet in spare)):
            log.warning("%s: has no table for %s, so every entry has its default", path, name)
            continue
        if name in sets and len(found) != 1 and (table := _table_over(name, spec, own, sheets)):
            found = [table[1]]
            indices.update([name] if len(table[0].axes) > 1 else [])
        own[name] = _the_one(found, given, spec, sheets, path)
    for sheet in spare:
        if sheet not in own.values():
            log.warning("%s: not a given of the spec %r, and ignored", sheet.where, spec.name)
    for name, given in givens.items():
        if name in data:
            continue
        if isinstance(given, GivenSet):
            data[name] = read_set(own[name], name, repeats=name in indices)
        elif isinstance(given, GivenRelation):
            data[name] = _relation(given, own[name], spec, sources.get(name))
        else:
            data[name] = _table(given, own.get(name), spec, path)
    return _warning_at_end(data, spec, sheets)


def _warning_at_end(data: dict[str, Any], spec: Spec, sheets: Sequence[Sheet]) -> dict[str, Any]:
    """Which columns no given uses is known only once the last table has been read."""

    def warn(value: Any = None) -> Any:
        for sheet in sheets:
            sheet.warn_of_unread()
        return value

    tables = [name for name, given in spec.givens.items() if not isinstance(given, GivenSet) and given.axes]
    if not tables:
        warn()
        return data
    last = data[tables[-1]]
    return data | {tables[-1]: Deferred(lambda axis_named: warn(last.read(axis_named)))}


def _warn_of_other_files(spec: Spec, folder: Path) -> None:
    """Of those that could be meant as tables."""
    known = _sheet_names(spec)
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        suffix = plain_suffix(path)
        if suffix in CSV_SUFFIXES or path.name.startswith((".", "~$")) or path == Path(spec.file):
            continue
        is_spreadsheet = suffix in (*WORKBOOK_SUFFIXES, *_OTHER_SPREADSHEETS)
        if is_spreadsheet or folded(plain_name(path).split(".")[0]) in known:
            log.warning("%s: ignored, since only the CSV files of a folder are read", path)


def _is_scalar(given: Given) -> bool:
    return isinstance(given, GivenTable) and not given.axes


def _shared_values(
    sheets: Sequence[Sheet], givens: Mapping[str, Given], own: Mapping[str, Sheet]
) -> dict[str, Any]:
    """Single values and the sizes of sets, from the sheets of parameters."""
    names = {
        name: _values_of(given)
        for name, given in givens.items()
        if _is_scalar(given) or isinstance(given, GivenSet)
    }
    data: dict[str, Any] = {}
    for sheet in sheets:
        cells: dict[str, Cell] = {}
        numbers: list[Cell] = []
        for name, (row, column) in named_cells(sheet, names):
            if name in data or name in own:
                also = f", here and in {own[name].where}" if name in own else ""
                raise InputError(f"{sheet.place(row)}: {name} is given twice{also}")
            given = givens[name]
            if isinstance(given, GivenTable):
                data[name] = _scalar(given, sheet, (row, column), numbers)
                numbers += [(row, column)] * (given.kind in ("int", "decimal"))
            else:
                data[name] = sheet.read(row, column, integer)
            cells[name] = row, column
        used, told = {row.number for row, _ in cells.values()}, set()
        for row in sheet.rows:
            if row.number not in used and len(row.cells) > 1 and is_number(row.cells[-1]):
                name = row.cells[row.filled[0]]
                told.add(row.number)
                place, hint = sheet.place(row), suggestion(name, names)
                log.warning("%s: %s is not in the spec, and is ignored%s", place, brief(name), hint)
        warn_of_other_cells(sheet, cells, told)
    return data


def _has_header(sheet: Sheet, wanted: Sequence[str], unwanted: Sequence[str] = ()) -> bool:
    for row in sheet.rows[:TOP_ROWS]:
        columns = match_headings(row, [*wanted, *unwanted])
        if None not in columns[: len(wanted)] and all(column is None for column in columns[len(wanted) :]):
            return True
    return False


def _by_heading(table: GivenTable, spec: Spec, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The columns of a relation often have headings of the user's own, so that of a table over it is enough."""
    count = len(headings_of(spec, table.axes))
    return [
        sheet
        for sheet in dict.fromkeys(sheets if count > len(table.axes) else ())
        if any(
            len(row.filled) > count and match_headings(row, [table.name]) != [None]
            for row in sheet.rows[:TOP_ROWS]
        )
    ]


def _beside_its_set(table: GivenTable, own: Mapping[str, Sheet]) -> list[Sheet]:
    """On a set's own sheet, the elements may be headed `name` or `id`."""
    sheet = own.get(table.axes[0]) if len(table.axes) == 1 else None
    return [sheet] if sheet and _has_header(sheet, [table.name]) else []


def _table_on(
    name: str, spec: Spec, own: Mapping[str, Sheet], spare: Sequence[Sheet]
) -> tuple[GivenTable, Sheet] | None:
    """A table over the relation that must have an entry for each of its rows."""
    tables = [one for one in spec.givens.values() if isinstance(one, GivenTable) and name in one.axes]
    for table in sorted(tables, key=lambda table: (table.kind == "bool", len(table.axes))):
        found = [own[table.name]] if table.name in own else _by_heading(table, spec, spare)
        is_grid = table.kind == "bool" and not _by_heading(table, spec, found)
        is_listed = all(axis in spec.givens for axis in table.axes)
        if len(found) == 1 and table.default is None and is_listed and not is_grid:
            return table, found[0]
    return None


def _by_header(given: Given, spec: Spec, sheets: Sequence[Sheet]) -> list[Sheet]:
    """For a given with no sheet of its name: those whose headers have its columns."""
    if not isinstance(given, GivenSet):
        return [sheet for sheet in sheets if _has_header(sheet, [*headings_of(spec, given.axes), given.name])]
    others = [
        name for name, other in spec.givens.items() if isinstance(other, GivenSet) and other is not given
    ]
    return [sheet for sheet in sheets if _has_header(sheet, [given.name], others)]


def _table_over(
    name: str, spec: Spec, own: Mapping[str, Sheet], sheets: Sequence[Sheet]
) -> tuple[GivenTable, Sheet] | None:
    """A table that has a column for the set. Unlike a relation, or a table with a default, it must name every element."""
    tables = [given for given in spec.givens.values() if isinstance(given, GivenTable) and name in given.axes]
    for table in sorted((one for one in tables if one.default is None), key=lambda table: len(table.axes)):
        for sheet in [own[table.name]] if table.name in own else _by_header(table, spec, sheets):
            # In a table that lies on its side, the set heads a row and not a column.
            if _has_header(sheet, [name]) and match_headings(sheet.rows[-1], [table.name]) == [None]:
                return table, sheet
    return None


def _the_one(found: Sequence[Sheet], given: Given, spec: Spec, sheets: Sequence[Sheet], path: Path) -> Sheet:
    axes = [] if isinstance(given, GivenSet) else headings_of(spec, given.axes)
    wanted = axes if isinstance(given, GivenRelation) else [*axes, given.name]
    if len(found) > 1:
        raise InputError(f"{path}: ambiguous: {given.name} is in {found[0].name!r} and in {found[1].name!r}")
    if not found:
        hint = suggestion(given.name, (sheet.name for sheet in sheets if sheet.name not in spec.givens))
        count = f", or put its size in {_table_called('parameters', path)}" if not axes else ""
        raise InputError(
            f"{path}: {given.name} is missing, which the spec {spec.name!r} needs; "
            f"add {_table_called(given.name, path)} with the header {','.join(wanted)}{count}{hint}"
        )
    return found[0]


def _table_called(name: str, path: Path) -> str:
    return f"{name}.csv" if path.is_dir() else f"a sheet {name!r}"


def _values_of(given: Given, elements: Elements | None = None) -> Values:
    """The size of a set is an integer."""
    if not isinstance(given, GivenTable):
        return Values(given.name)
    return Values(given.name, given.kind, elements.label if elements else None, given.default)


def _value_set(given: GivenTable, sheet: Sheet, axis_named: Callable[[str], Axis]) -> Elements | None:
    return Elements(axis_named(given.values), sheet.cells) if given.values else None


def _scalar(given: GivenTable, sheet: Sheet, cell: Cell, others: Sequence[Cell]) -> Deferred:
    def read(axis_named: Callable[[str], Axis]) -> Any:
        return _values_of(given, _value_set(given, sheet, axis_named)).read(sheet, [cell], others)[0]

    return Deferred(read)


def _layout(
    given: GivenTable, sheet: Sheet, sets: Sequence[Axis], spec: Spec, axis_named: Callable[[str], Axis]
) -> Layout:
    elements, named = [Elements(axis, sheet.cells) for axis in sets], _value_set(given, sheet, axis_named)
    values, is_sparse = _values_of(given, named), given.default is not None or len(sets) > len(given.axes)
    sheet = with_decimal_commas(sheet, values, elements)
    others = set(map(folded, spec.givens))
    return Layout(sheet, elements, given.name, named, others, kind=values, is_sparse=is_sparse)


def _lists_only_sets(layout: Layout) -> bool:
    """Then each row says yes, as in a relation."""
    sets = [axis.name for axis in layout.axes]
    is_narrow = all(len(row.filled) <= len(sets) for row in layout.sheet.rows)
    return is_narrow and _has_header(layout.sheet, sets)


def _table(given: GivenTable, sheet: Sheet | None, spec: Spec, path: Path) -> Deferred:
    def read(axis_named: Callable[[str], Axis]) -> Any:
        if sheet is None:
            if given.default is not None:
                return {} if given.axes else None
            flag = f", or supply it with -p {given.name}=N" * (given.kind == "int")
            raise InputError(
                f"{path}: {given.name} is missing, which the spec {spec.name!r} needs; add the row "
                f"{given.name},{_SAMPLES.get(given.kind, 'N')} to {_table_called('parameters', path)}{flag}"
            )
        if not given.axes:
            return read_single(sheet, _values_of(given, _value_set(given, sheet, axis_named)))
        indexing = Indexing(spec, given.axes, axis_named)
        layout = _layout(given, sheet, indexing.sets, spec, axis_named)
        if given.kind == "bool" and given.default == 0 and _lists_only_sets(layout):
            rows = read_relation(replace(layout, value=None, kind=None, is_sparse=False, relation=given.name))
            return dict.fromkeys(map(tuple, rows), True)
        found = read_table(layout, indexing if indexing.has_relation else None)
        return found if layout.is_sparse else nested(found, indexing.axes)

    return Deferred(read)


def _relation(given: GivenRelation, sheet: Sheet, spec: Spec, table: GivenTable | None) -> Deferred:
    """With a `table` over the relation, it is whatever that has entries for."""

    def read(axis_named: Callable[[str], Axis]) -> Any:
        if table:
            before = headings_of(spec, table.axes[: table.axes.index(given.name)])
            sets = list(map(axis_named, headings_of(spec, table.axes)))
            rows = filled_rows(_layout(table, sheet, sets, spec, axis_named))
            return [row[len(before) :][: len(given.axes)] for row in rows]
        elements = [Elements(axis_named(name), sheet.cells) for name in given.axes]
        others = set(map(folded, spec.givens))
        return read_relation(Layout(sheet, elements, None, others=others, relation=given.name))

    return Deferred(read)
