"""Numbers as people write money: with a currency, marks for thousands, and a decimal point or comma."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from mtac_pipeline.formats.tables.cells import CellError, integer, plain_signs
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import brief

_CURRENCY = (
    r"(?:[A-Z]{1,2})?[$£¥\u20a0-\u20bf\uffe5]|(?i:euros?|kr\.?|s?fr\.?|zł|kč|lei|rs\.?)|Ft|円|元"
    r"|EUR|USD|GBP|CHF|JPY|CNY|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|INR|BRL|MXN|ZAR|SGD|HKD|KRW|TRY|AED"
)
_AMOUNT = re.compile(
    rf"(?P<sign>[-+]?) *(?P<before>{_CURRENCY})? *(?P<late>[-+]?) *"
    rf"(?P<digits>[.,]?[0-9](?:[0-9.,' ]{{0,60}}[0-9])?(?:[.,]-{{0,2}})?|-)(?P<power>[eE][-+]?[0-9]{{1,2}})?"
    rf" *(?P<after>{_CURRENCY}|%)?"
)
_TWO_READINGS = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_UNGROUPED = re.compile(r"(?P<whole>[0-9]*)(?P<group>)(?:(?P<point>[.,])(?P<part>[0-9]*))?")
# In India the groups before the last have two digits.
_GROUPED = re.compile(
    r"(?P<whole>[1-9][0-9]{0,2}(?P<group>[.,' ])(?:(?:[0-9]{3}(?P=group))*|(?:[0-9]{2},)*)[0-9]{3})"
    r"(?:(?!(?P=group))(?P<point>[.,])(?P<part>[0-9]*))?"
)
_MARKS = str.maketrans("\u2013\uff0e\uff0c", "-.,")
_LONGEST = 80
_OTHER_MARK = {".": ",", ",": "."}


class _Written(NamedTuple):
    sign: str
    digits: str
    power: str
    unit: str
    """A currency, a per cent sign or nothing."""


def _written(cell: str) -> _Written | None:
    text = plain_signs(cell).translate(_MARKS)
    if len(text) > _LONGEST:
        return None
    if debit := re.fullmatch(r"([^()]*)\(([^()]+)\)([^()]*)", text):
        text = "-" + "".join(debit.groups())
    found = _AMOUNT.fullmatch(text)
    if not found or (found["sign"] and found["late"]) or (found["before"] and found["after"]):
        return None
    unit = found["before"] or found["after"] or ""
    # Accountants write a dash for no money, and for no cents.
    digits = found["digits"].rstrip("-") or ("0" if unit else "")
    return _Written(found["sign"] or found["late"], digits, found["power"] or "", unit) if digits else None


def _parts(digits: str) -> re.Match[str] | None:
    return _UNGROUPED.fullmatch(digits) or _GROUPED.fullmatch(digits)


def is_amount(cell: str) -> bool:
    return bool((written := _written(cell)) and _parts(written.digits))


class Amounts:
    """Reads the numbers of one table. Whether 1,250 has thousands or decimals is told by the others."""

    def __init__(
        self, own: Callable[[], Iterable[str]], near: Callable[[], Iterable[str]], in_workbook: bool
    ) -> None:
        """`own` gives the table's values, and `near` all the cells of its sheet."""
        self._own, self._near, self._in_workbook = own, near, in_workbook
        self._currency = ""

    @cached_property
    def _points(self) -> set[str]:
        """The decimal marks that other cells show."""
        return self._shown(self._own(), False) or self._shown(self._near(), True)

    def _shown(self, cells: Iterable[str], must_be_money: bool) -> set[str]:
        points = set()
        for written in filter(None, map(_written, in_time(set(cells)))):
            if _TWO_READINGS.fullmatch(written.digits) or not (parts := _parts(written.digits)):
                continue
            # A workbook's own numbers are read with a point, whatever its user sees.
            is_doubtful = must_be_money or (self._in_workbook and parts["point"] == ".")
            if written.unit or parts["group"] or not is_doubtful:
                points.add(parts["point"] or _OTHER_MARK.get(parts["group"], ""))
        return points - {""}

    def decimal(self, cell: str) -> Decimal:
        if not (written := _written(cell)) or not _parts(written.digits):
            cause = (
                f"expected a number, not {brief(cell)}" if cell else "the cell is empty; expected a number"
            )
            raise CellError(cause)
        return self._value(cell, written, is_whole=False)

    def integer(self, cell: str) -> int:
        try:
            return integer(cell)
        except CellError:
            if (
                not (written := _written(cell))
                or written.unit == "%"
                or written.power
                or not _parts(written.digits)
            ):
                raise
        number = self._value(cell, written, is_whole=True)
        if number != int(number):
            raise CellError(
                f"expected an integer, not {brief(cell)}; declare it as decimal in the spec, or use a smaller unit"
            )
        return integer(str(int(number)))

    def _value(self, cell: str, written: _Written, is_whole: bool) -> Decimal:
        digits = written.digits
        if written.unit not in ("", "%"):
            self._require_one_currency(written.unit)
        if (doubt := _TWO_READINGS.fullmatch(digits)) and not written.power:
            is_money = written.unit not in ("", "%") and (
                is_whole or (written.unit + doubt[1]) in ("$,", "£,")
            )
            points = self._points or ({_OTHER_MARK[doubt[1]]} if is_money else set())
            if len(points) != 1:
                remedy = "the digits alone" if is_whole else f"{digits.replace(doubt[1], '')} or {digits}0"
                raise CellError(
                    f"{brief(cell)} is ambiguous: the mark could be for thousands or for decimals; write {remedy}"
                )
            digits = digits if doubt[1] in points else digits.replace(doubt[1], "")
        parts = _parts(digits)
        assert parts
        whole, power = re.sub("[^0-9]", "", parts["whole"]), int(written.power[1:] or 0)
        if power > max(10, len(parts["part"] or "")):
            raise CellError(f"{brief(cell)} may have been rounded when it was saved; write all its digits")
        return Decimal(
            f"{written.sign}{whole or 0}.{parts['part'] or ''}e{power - 2 * (written.unit == '%')}"
        )

    def _require_one_currency(self, unit: str) -> None:
        name = unit.upper().rstrip(".")
        name = {"EUR": "€", "EURO": "€", "EUROS": "€", "GBP": "£", "USD": "$", "US$": "$"}.get(name, name)
        if self._currency not in ("", name):
            raise CellError(f"this is in {name}, but earlier cells are in {self._currency}; use one currency")
        self._currency = name
