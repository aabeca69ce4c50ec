"""What the text in a cell stands for."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal

from mtac_pipeline.formats.tables.dates import Dates
from mtac_pipeline.language.nesting import Axis, tidied
from mtac_pipeline.language.types import LARGEST_INTEGER
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import brief
from mtac_pipeline.support.quoting import from_cell

_PLAIN = re.compile(r"([-+]?(?:0|[1-9][0-9]{0,29}))(?:[.,]0+)?")
_TWO_READINGS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"([-+]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\2[0-9]{3}){0,9})(?:(?!\2)[.,]0+)?")
_DECIMAL = re.compile(r"[-+]?[0-9]{1,30}(?:[.,]([0-9]{0,30}))?(?:e([-+]?[0-9]{1,3}))?", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"-?[0-9](?:[.,][0-9]{1,18})?[eE]\+(?:0?[0-9]|10)")
_CLOCK = re.compile(r"(?<![^ ])0?([0-9]{1,2}:[0-9]{2})(?::00)?$")
_FULL_WIDTH_DIGITS = "".join(map(chr, range(0xFF10, 0xFF1A)))
_SIGNS = str.maketrans("\u2212\u00a0\u202f\u2009\u2019" + _FULL_WIDTH_DIGITS, "-   '0123456789")
_INVISIBLE = " \t\n\u00a0\u200b\ufeff"
_TRUTHS = {"true": 1, "false": 0}
_MARKS = dict.fromkeys(["1", "x", "y", "yes", "true", "✓", "✔"], True) | dict.fromkeys(
    ["", "0", "-", "n", "no", "false"], False
)
_OTHER_MARKS = dict.fromkeys(
    ["☑", "☒", "✅", "√", "🗸", "t", "j", "ja", "oui", "si", "sí", "sim", "wahr", "vrai", "verdadero", "vero"],
    True,
) | dict.fromkeys(
    ["☐", "✗", "✘", "❌", "\u2013", "\u2014", "f", "nein", "nee", "non", "não", "falsch", "faux", "falso"],
    False,
)
_NOTES = re.compile(
    r"(?:.*_)?(?:notes?|comments?|remarks?|description|memo|reason|bemerkung(?:en)?|kommentar)"
)
_SHOWN_ROUNDED = 10**11
"""From here on, a spreadsheet saves a number to CSV as it shows it: 1.23457E+11."""


class CellError(ValueError):
    """The cause alone. The caller knows the place."""


def trimmed(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE)


def folded(heading: str) -> str:
    """Equal for headings that differ in letter case, or in spaces for underscores."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", heading).casefold().strip())


def heads_notes(heading: str) -> bool:
    return bool(_NOTES.fullmatch(folded(heading.strip(":"))))


def plain_signs(cell: str) -> str:
    return cell.translate(_SIGNS)


def is_number(cell: str) -> bool:
    text = cell.translate(_SIGNS)
    return bool(_DECIMAL.fullmatch(text) or _GROUPED.fullmatch(text))


def amount(cell: str) -> Decimal | None:
    """Any number, whole or not, in spite of a currency or a per cent sign. It is evidence, and never data."""
    text = cell.translate(_SIGNS).strip("$€£¥% ")
    if found := _GROUPED.fullmatch(text):
        return Decimal(found[1].replace(found[2], ""))
    return Decimal(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else None


def plain_integer(cell: str) -> int | None:
    """For an element of a set: 3, 3.0 and 3.0E+00 are numbers, but 007 and 1e3 are names."""
    found = _PLAIN.fullmatch(text := cell.translate(_SIGNS))
    if not found and _SCIENTIFIC.fullmatch(text):
        number, denominator = Decimal(text.replace(",", ".")).as_integer_ratio()
        return number if denominator == 1 else None
    return int(found[1]) if found and not _TWO_READINGS.fullmatch(text) else None


def integer(cell: str) -> int:
    if len(cell) < 18 and cell.isascii() and cell.isdigit():
        return int(cell)
    text = cell.translate(_SIGNS)
    if text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    if _TWO_READINGS.fullmatch(text):
        raise CellError(
            f"{brief(cell)} is ambiguous: the mark could be for thousands or for decimals; write the digits alone"
        )
    if found := _GROUPED.fullmatch(text):
        number = int(found[1].replace(found[2], ""))
    elif found := _DECIMAL.fullmatch(text):
        number, denominator = Decimal(text.replace(",", ".")).as_integer_ratio()
        if denominator != 1:
            raise CellError(
                f"expected an integer, not {brief(cell)}; declare it as decimal in the spec, or use a smaller unit"
            )
        if int(found[2] or 0) > len(found[1] or "") and _SHOWN_ROUNDED <= abs(number) <= LARGEST_INTEGER:
            raise CellError(f"{brief(cell)} may have been rounded when it was saved; write all its digits")
    elif not cell:
        raise CellError("the cell is empty; expected an integer")
    elif re.match(r"[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}\b|[0-9]+:[0-9]{2}", cell):
        raise CellError(
            f"expected an integer, not the date or time {brief(cell)}; declare it as time in the spec, or count days"
        )
    else:
        raise CellError(f"expected an integer, not {brief(cell)}")
    if abs(number) > LARGEST_INTEGER:
        raise CellError("the number is too large; integers must fit in 62 bits")
    return number


def mark_of(cell: str) -> bool | None:
    number = plain_integer(cell)
    return _MARKS.get(cell.lower() if number is None else str(number))


def truth_of(cell: str) -> bool | None:
    """For a cell that is known to say yes or no, and so may do it in more ways."""
    text = cell.replace("\ufe0f", "")
    return _OTHER_MARKS.get(text.lower(), mark_of(text))


def is_marked(cell: str, relation: str) -> bool:
    if (mark := truth_of(cell)) is None:
        raise CellError(
            f"expected 1 or x or yes for what is in {relation}, or else 0 or no or nothing; not {brief(cell)}"
        )
    return mark


class Elements:
    """Finds the element of a set that a cell names."""

    def __init__(self, axis: Axis, cells: Callable[[], Iterable[str]]) -> None:
        """`cells` are all those of the sheet, which tell how it writes its dates."""
        self.name, self.labels, self._lacks = axis.name, axis.labels, axis.lacks
        listed = () if isinstance(axis.labels, range) else axis.labels
        self._are_names = any(isinstance(label, str) for label in listed)
        self._exact = {str(label): at for at, label in enumerate(listed)}
        self._loose = (
            {_loosely(text): at for text, at in in_time(self._exact.items())} if self._are_names else {}
        )
        self._dates = Dates(list(self._exact), cells) if self._are_names else None

    def find(self, cell: str) -> int | None:
        """Its position in the set. Of a date that has two readings, either."""
        if (at := self.as_written(cell)) is None and self._dates:
            return next((at for at in self._dates.positions(cell) if at is not None), None)
        return at

    def known(self, cell: str) -> int | None:
        """Its position in the set, which must be beyond doubt."""
        if (at := self.as_written(cell)) is not None or not self._dates:
            return at
        first, *others = found = self._dates.positions(cell)
        if others:
            readings = " or ".join(
                f"a day outside {self.name}" if at is None else str(self.labels[at]) for at in found
            )
            raise CellError(
                f"{brief(cell)} is ambiguous: it could be {readings}; write ISO dates, with the year first"
            )
        return first

    def as_written(self, cell: str) -> int | None:
        """Its position, without reading it as a date."""
        if self._are_names:
            at = self._exact.get(from_cell(cell), self._exact.get(cell)) if cell else None
            if at is None and cell:
                at = self._loose.get(_loosely(from_cell(cell)))
            return self._exact.get(cell[1:]) if at is None and cell[:1] == "'" and cell[1:] else at
        try:
            number = integer(cell)
        except CellError:
            return None
        if isinstance(self.labels, range):
            return self.labels.index(number) if number in self.labels else None
        return self._exact.get(str(number))

    def position(self, cell: str) -> int:
        if (at := self.known(cell)) is not None:
            return at
        if not cell:
            raise CellError(f"the cell is empty; expected an element of {self.name}")
        if not self._are_names and is_number(cell):
            integer(cell)
        if self._dates and re.fullmatch("[3-6][0-9]{4}", cell) and self._dates.has_any:
            raise CellError(f"{brief(cell)} is not in {self.name}; if it is a date, format its cell as one")
        raise CellError(self._lacks(cell))

    def label(self, cell: str) -> int | str:
        return self.labels[self.position(cell)]


def _loosely(name: str) -> str:
    """Equal for what a spreadsheet could make of one name: 3 and 3.0, or 9:00 and 09:00:00."""
    number, text = plain_integer(name), tidied(trimmed(name))
    return _CLOCK.sub(r"\1", text) if number is None else str(number)
