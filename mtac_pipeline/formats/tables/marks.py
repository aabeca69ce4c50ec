"""Finds the column that says, for each row of a relation, whether it holds."""

import logging
import re
from collections.abc import Collection, Sequence

from mtac_pipeline.formats.tables.cells import folded, mark_of, truth_of
from mtac_pipeline.formats.tables.sheets import Cell, Row, Sheet
from mtac_pipeline.support.errors import InputError, brief

log = logging.getLogger(__name__)

_NEUTRAL_HEADINGS = ("value", "holds", "flag", "mark", "yes/no", "y/n", "true/false", "1/0", "0/1")
_OF_MEMBERSHIP = re.compile(
    r"(?:is_)?(?:un|in|im|not_)?(?:available|allowed|possible|eligible|active|present)"
)
_OTHER_ANSWER = re.compile(
    r"(?:no|not|maybe|ja|nein|nee|nej|oui|non|s[ií]|sim|não|да|нет|wahr|falsch)\b|\W+$|[tfj]$"
)


def marks_column(
    sheet: Sheet, header: Row, spare: Sequence[int], body: Sequence[Row], relation: str, is_full: bool
) -> int | None:
    """Among the `spare` columns. A table that lists every tuple `is_full`, and says nothing without such a column."""
    own, cells = folded(relation), {at: {row.at(at) for row in body} for at in spare}
    headings = {at: folded(header.cells[at].strip("? ")) for at in spare}
    named = [at for at in spare if headings[at] in (own, f"is_{own}")]
    if len(named) > 1:
        raise InputError(f"{sheet.place(header, named[1])}: a second column for {relation}")
    if named and (is_full or not _are_notes(cells[named[0]])):
        return _complete(sheet, header, named[0], body)
    doubtful = [at for at in spare if _says_no(cells[at])]
    if len(doubtful) == 1 and headings[doubtful[0]] in _NEUTRAL_HEADINGS:
        return _complete(sheet, header, doubtful[0], body)
    for at in doubtful:
        doubt = f"{sheet.place(header, at)}: the column {brief(header.cells[at])} says yes or no"
        remedy = f"head it {relation} if yes means that the row is in {relation}, or else delete it"
        is_related = f"_{own}_" in f"_{headings[at]}_" or _OF_MEMBERSHIP.fullmatch(headings[at])
        if is_full or is_related or headings[at] in _NEUTRAL_HEADINGS:
            raise InputError(f"{doubt}, but not of what; {remedy}")
        log.warning("%s, but is ignored, so every row counts; %s", doubt, remedy)
        sheet.use(None, [at])
    return None


def _are_notes(cells: Collection[str]) -> bool:
    """Free text, of which none could take its row out."""
    texts = [cell for cell in cells if cell not in ("", "-") and not mark_of(cell)]
    return bool(texts) and not any(
        mark_of(cell) is False or _OTHER_ANSWER.match(cell.lower()) for cell in texts
    )


def _says_no(cells: set[str]) -> bool:
    """Whether a column is one of marks, of which some would take their rows out."""
    if cells <= {"", "-"}:
        return False
    marks = set(map(mark_of, cells))
    words = {mark_of(cell) for cell in cells if cell.isalpha()}
    has_no = False in marks or (not cells.isdisjoint("xX") and not cells <= set("xX"))
    return (has_no and None not in marks) or {True, False} <= words


def _complete(sheet: Sheet, header: Row, column: int, body: Sequence[Row]) -> int:
    """An empty cell means no only where it is the one way of saying so."""
    empty = next((row for row in body if not row.at(column)), None)
    marks = {truth_of(cell) for cell in {row.at(column) for row in body} if cell}
    if empty and (False in marks or not marks):
        raise InputError(
            f"{sheet.place(empty, column)}: the cell is empty, which is unclear in this column "
            f"{brief(header.cells[column])}; write yes or no"
        )
    return column


def check_crosses(sheet: Sheet, yeses: dict[str, Cell], has_no: bool = False) -> None:
    """`yeses` has a place for each way of saying yes, in lower case. `x` is a tick only if it is the one way.

    It is also one beside 1, and beside a word in a table that `has_no` in another form.
    """
    if "x" in yeses and (others := sorted(yeses.keys() - {"x"}, reverse=True)):
        doubt = f"{sheet.place(*yeses['x'])}: 'x' may mean no here, since other cells say {brief(others[0])}"
        if not (others[0][0].isdigit() or (has_no and others[0].isalpha())):
            raise InputError(f"{doubt}; write yes or no in its place")
        log.warning("%s; it is read as yes", doubt)
