"""Tells an element from a summary, a note or a second spelling, in the table that lists a set."""

import logging
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise, takewhile
from typing import Any

from mtac_pipeline.formats.tables.cells import amount, is_number
from mtac_pipeline.formats.tables.sheets import Row, Sheet
from mtac_pipeline.language.nesting import plain_form
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief

log = logging.getLogger(__name__)

_Statistic = Callable[[list[Decimal]], Any]
Finding = tuple[Row, str, bool]
"""A row, what it may be, and whether that is certain."""

_TOTAL = (
    r"(?P<qualified>(?:grand|sub|overall|sum)\W?)?(?:total[set]?|totaal|totaux)(?: g[eé]n[eé]ral)?"
    r"|gesamt(?:summe|ergebnis)?|insgesamt|итого|всего|合计|合計|总计|sums?|summe|\u03c3|∑"
)
_SUMMARIES: dict[str, _Statistic | None] = {
    _TOTAL: sum,
    "averages?|avg|mean|mittelwert|durchschnitt|moyenne|promedio": statistics.mean,
    "median": statistics.median,
    "maximum|highest": max,
    "minimum|lowest": min,
    "count|headcount|anzahl": len,
    r"st(?:d|andard)?\W*dev(?:iation)?|variance": None,
}
_ALSO_NAMES: dict[str, _Statistic] = {
    "all|overall|together|altogether|combined|tot|somme|suma|soma|summa": sum,
    "max": max,
    "min": min,
}
_STATISTICS = list((_SUMMARIES | _ALSO_NAMES).values())
_WORD = re.compile(
    r"(?<![^\W_])(?:{})(?![^\W_])".format(
        "|".join(f"(?P<_{at}>{words})" for at, words in enumerate(_SUMMARIES | _ALSO_NAMES))
    )
)
_SIGN = re.compile(
    r"(?P<clear>(?:#+|//|\*+)\s+\D|(?:notes?|n\.?b\.?|comments?|remarks?|updated|todo) ?:\s*\S)|#|//|\*|```|source:"
)
_MOST_WEIGHED = 10
"""Weighing a row's numbers takes a pass over the table, so only this many at each end get one."""


def check_rows(sheet: Sheet, body: Sequence[Row], column: int, name: str, repeats: bool) -> None:
    """With `repeats`, the table has other indices too, so a summary may be of any part of it."""
    warned = set()
    for row, kind, is_certain in (*_summaries(body, column, repeats), *_notes(sheet, body, column)):
        place, cell = sheet.place(row, column), row.at(column)
        if cell.startswith("'") or (kind in warned and not is_certain):
            continue
        remedy = "if so, delete the row"
        if unescaped(f"'{cell}") == cell:
            remedy = f"delete the row, or if it is an element of {name}, put an apostrophe before it: '{cell}"
        elif is_certain:
            remedy = f"delete the row, or if it is an element of {name}, delete the empty rows above it"
        if is_certain:
            raise InputError(f"{place}: {brief(cell)} looks like {kind}; {remedy}")
        warned.add(kind)
        log.warning("%s: %s is read as an element, but may be %s; %s", place, brief(cell), kind, remedy)


def unescaped(cell: str) -> str:
    """Without the apostrophe that marks a name such as `Total` or `# 1` as an element."""
    text = cell[1:].casefold()
    return cell[1:] if cell[:1] == "'" and (_WORD.search(text) or _SIGN.match(text)) else cell


def warn_of_twins(sheet: Sheet, names: dict[str, Row], column: int) -> None:
    first: dict[str, str] = {}
    for name, row in in_time(names.items()):
        if (twin := first.setdefault(plain_form(name), name)) != name:
            log.warning(
                "%s: %s and %s in row %d are read as two elements; if they are one, write both alike",
                *(sheet.place(row, column), brief(name), brief(twin), names[twin].number),
            )
            return


def _summaries(body: Sequence[Row], column: int, repeats: bool) -> Iterator[Finding]:
    """Only sums stand inside a table. `Low, Average, High` are elements, whatever their numbers."""
    words = {
        at: word for at, row in enumerate(in_time(body)) if (word := _WORD.search(row.at(column).casefold()))
    }
    others, suspects = [row for at, row in enumerate(body) if at not in words], list(words)
    last = set(takewhile(words.__contains__, reversed(range(len(body)))))
    is_among_numbers = len(others) > 1 and all(is_number(row.at(column)) for row in others)
    for count, (at, word) in enumerate(words.items()):
        kind = int(str(word.lastgroup)[1:])
        row, statistic, is_clear = body[at], _STATISTICS[kind], kind < len(_SUMMARIES)
        if statistic is not sum and at not in last and at > count:
            continue
        is_alone = is_clear and not re.search(r"[^\W_]", word.string.replace(word[0], "", 1))
        fits = False
        if statistic and min(count, len(words) - count) < _MOST_WEIGHED:
            groups = [
                others,
                body[suspects[count - 1] + 1 if count else 0 : at],
                [*body[:at], *body[at + 1 :]],
            ]
            fits = any(len(rows) > 1 - is_alone and _fits(row, rows, column, statistic) for rows in groups)
        is_certain = (is_alone and (repeats or is_among_numbers or bool(word["qualified"]))) or (
            fits and (statistic is sum or (is_clear and at in last))
        )
        if is_certain or fits or is_alone or (is_clear and at in last and len(words) == 1):
            yield row, "a row of totals" if statistic is sum else "a summary of the other rows", is_certain


def _fits(row: Row, others: Sequence[Row], label: int, statistic: _Statistic) -> bool:
    """Whether one of the row's numbers is that statistic of its column, to the digits that it shows."""
    numbers = {at: own for at in row.filled if at != label and (own := amount(row.cells[at])) is not None}
    for at, own in numbers.items():
        values = [value for other in in_time(others) if (value := amount(other.at(at))) is not None]
        is_row_number = len(numbers) > 1 and [*values, own] == list(range(1, len(values) + 2))
        is_telling = any(values) if statistic in (sum, len) else len(set(values)) > 1
        if is_telling and not is_row_number and 2 * abs(statistic(values) - own) <= _last_digit(own):
            return True
    return False


def _last_digit(number: Decimal) -> Decimal:
    return Decimal(10) ** max(-9, min(0, int(number.as_tuple().exponent)))


def _notes(sheet: Sheet, body: Sequence[Row], column: int) -> Iterator[Finding]:
    """A note is unlike the upper half of the table: it begins with a sign, or comes last and is wordy or set apart."""
    upper = body[: (len(body) + 1) // 2]
    signs = [(row, sign) for row in in_time(body) if (sign := _SIGN.match(row.at(column).casefold()))]
    # Where most rows begin with a sign, such as `#1`, it is part of their names.
    yield from (
        (row, "a note", bool(sign["clear"]))
        for row, sign in signs
        if sign["clear"] or 2 * len(signs) <= len(body)
    )
    if len(body) < 2 or not (text := body[-1].at(column)) or is_number(text):
        return
    pairs = pairwise(sheet.rows[-len(body) - 1 :])
    gaps = [low.number > high.number + 1 + "".join(high.cells).count("\n") for high, low in pairs]
    is_apart = any(gaps[len(upper) - len(body) :]) and not all(gaps)
    is_bare = len(body[-1].filled) == 1 and all(len(row.filled) > 1 for row in upper)
    more_words = len(text.split()) - max(len(row.at(column).split()) for row in upper)
    is_sentence = text[-1] in ".!:)" and not any(row.at(column).endswith(text[-1]) for row in upper)
    if (is_apart and gaps[-1]) or more_words >= 2 - (is_apart or is_bare or is_sentence):
        yield body[-1], "a note", is_apart and more_words >= 4
