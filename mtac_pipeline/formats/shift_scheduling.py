"""The text files of the employee shift scheduling benchmark: sections of rows, with commas between their fields."""

import itertools
import logging
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import DataFormat, wanted_by
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief, suggestion
from mtac_pipeline.support.files import read_filled

log = logging.getLogger(__name__)

_OFF = "off"
_TITLE = re.compile(r"^[ \t]*SECTION_", re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"\+?[0-9]{1,15}|-0")
_REQUEST = ("a nurse", "a day", "a shift", "a weight")
_CONTRACT = ("max_minutes", "min_minutes", "max_run", "min_run", "min_rest", "max_weekends")
_COVER = ("need", "under", "over")
_FIELDS = {
    "HORIZON": ("the number of days",),
    "SHIFTS": ("a shift", "its minutes", "the shifts that cannot follow it"),
    "STAFF": ("a nurse", "the most shifts of each kind", *_CONTRACT),
    "DAYS_OFF": ("a nurse", "days"),
    "SHIFT_ON_REQUESTS": _REQUEST,
    "SHIFT_OFF_REQUESTS": _REQUEST,
    "COVER": ("a day", "a shift", "the nurses needed", "the weight for too few", "the weight for too many"),
}

Table = dict[tuple[Any, ...], int]


class ShiftScheduling(DataFormat):
    name, endings, is_last_resort = "shift-scheduling", (".txt",), True

    def recognises(self, opening: str) -> bool:
        return bool(_TITLE.search(opening))

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        ward = _Ward(path)
        data = ward.staff() | {"leave": ward.leave()}
        cover = ward.days, ward.shifts
        tables: dict[str, tuple[Table, Sequence[Collection[Any]]]] = {
            name: (table, cover) for name, table in zip(_COVER, ward.cover(), strict=True)
        }
        for name, section in (("wish", "SHIFT_ON_REQUESTS"), ("avoid", "SHIFT_OFF_REQUESTS")):
            tables[name] = ward.requests(section), (ward.nurses, *cover)
        for name, (table, axes) in tables.items():
            if name in spec.givens and getattr(spec.givens[name], "default", None) != 0:
                require("ground_size", math.prod(map(len, axes)), f"{path}: {name}")
                data[name] = dict.fromkeys(in_time(itertools.product(*axes)), 0) | table
            else:
                data[name] = table
        return {"": wanted_by(spec, data)}


@dataclass(frozen=True)
class _Row:
    where: str
    fields: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")

    def number(self, text: str, what: str) -> int:
        if not _NUMBER.fullmatch(text):
            raise self.error(f"expected a whole number, 0 or more, for {what}, not {brief(text)}")
        return int(text)

    def among(self, text: str, known: Collection[str], section: str) -> str:
        if text not in known:
            raise self.error(f"{brief(text)} is not in SECTION_{section}{suggestion(text, known)}")
        return text


class _Ward:
    def __init__(self, path: Path) -> None:
        self._path, self._sections = path, _sections(path)
        first, *others = self._rows("HORIZON")
        if others:
            raise others[0].error("SECTION_HORIZON holds one number, the days")
        self.days = range(first.number(first.fields[0], "the number of days"))
        require("ground_size", len(self.days), first.where)
        self.nurses, self._duties = self._named("STAFF"), self._named("SHIFTS")
        if _OFF in self._duties:
            raise self._duties[_OFF].error(f"{_OFF!r} stands for a day with no shift; rename this shift")
        self.shifts = [_OFF, *self._duties]

    def staff(self) -> dict[str, Any]:
        """The sets, the shifts' rules and the contracts."""
        duties, contracts = self._duties.items(), self.nurses.items()
        return {
            "Nurse": list(self.nurses),
            "Day": len(self.days),
            "Shift": self.shifts,
            "minutes": {_OFF: 0} | {shift: row.number(row.fields[1], "the minutes") for shift, row in duties},
            "cannot_follow": [
                [shift, self._duty(row, later)] for shift, row in duties for later in _listed(row.fields[2])
            ],
            "max_shifts": {nurse: self._most_shifts(row) for nurse, row in in_time(contracts)},
        } | {
            key: {nurse: row.number(row.fields[at], key) for nurse, row in contracts}
            for at, key in enumerate(_CONTRACT, start=2)
        }

    def leave(self) -> list[list[Any]]:
        return [
            [nurse, self._day(row, day)]
            for row in in_time(self._sections["DAYS_OFF"])
            for nurse in [row.among(row.fields[0], self.nurses, "STAFF")]
            for day in filter(None, row.fields[1:])
        ]

    def requests(self, section: str) -> Table:
        """The weights of a request that is made twice add up."""
        weights: Table = {}
        for row in self._rows(section):
            nurse, day, shift, weight = row.fields
            key = row.among(nurse, self.nurses, "STAFF"), self._day(row, day), self._duty(row, shift)
            weights[key] = weights.get(key, 0) + row.number(weight, "the weight")
        return weights

    def cover(self) -> list[Table]:
        tables: list[Table] = [{} for _ in _COVER]
        for row in self._rows("COVER"):
            day, shift = key = self._day(row, row.fields[0]), self._duty(row, row.fields[1])
            if key in tables[0]:
                raise row.error(f"the cover of {brief(shift)} on day {day} is given twice")
            for table, text, what in zip(tables, row.fields[2:], _FIELDS["COVER"][2:], strict=True):
                table[key] = row.number(text, what)
        if missing := len(self.days) * len(self._duties) - len(tables[0]):
            day, shift = next((d, s) for d in self.days for s in self._duties if (d, s) not in tables[0])
            cause = f"SECTION_COVER lacks {missing:,} of its rows, first {brief(shift)} on day {day}"
            log.warning("%s: %s; any number of nurses will do there", self._path, cause)
        return tables

    def _rows(self, section: str) -> Iterator[_Row]:
        """Each with just the section's fields. Only the shifts that cannot follow may be left out."""
        wanted = _FIELDS[section]
        for row in in_time(self._sections[section]):
            if not len(wanted) - (section == "SHIFTS") <= len(row.fields) <= len(wanted):
                found = brief(",".join(row.fields))
                raise row.error(f"a row of SECTION_{section} holds {', '.join(wanted)}; this is {found}")
            yield _Row(row.where, [*row.fields, ""][: len(wanted)])

    def _named(self, section: str) -> dict[str, _Row]:
        rows: dict[str, _Row] = {}
        for row in self._rows(section):
            if not row.fields[0]:
                raise row.error(f"expected {_FIELDS[section][0]} before the first comma")
            if rows.setdefault(row.fields[0], row) is not row:
                raise row.error(f"{brief(row.fields[0])} is listed twice in SECTION_{section}")
        return rows

    def _most_shifts(self, row: _Row) -> dict[str, int]:
        """A shift with no limit may be worked on every day."""
        limits: dict[str, int] = {}
        for limit in _listed(row.fields[1]):
            shift, equals, most = map(str.strip, limit.rpartition("="))
            if not equals:
                raise row.error(f"expected a shift and its limit, as in E=14, not {brief(limit)}")
            if shift in limits:
                raise row.error(f"the shift {brief(shift)} has two limits")
            limits[self._duty(row, shift)] = row.number(most, f"the limit on {brief(shift)}")
        return dict.fromkeys(self.shifts, len(self.days)) | limits

    def _duty(self, row: _Row, text: str) -> str:
        return row.among(text, self._duties, "SHIFTS")

    def _day(self, row: _Row, text: str) -> int:
        if (day := row.number(text, "a day")) not in self.days:
            raise row.error(f"there is no day {day}; the {len(self.days)} days are numbered from 0")
        return day


def _listed(text: str) -> Sequence[str]:
    return list(filter(None, map(str.strip, text.split("|"))))


def _sections(path: Path) -> dict[str, list[_Row]]:
    """All of them. Those for days off and requests may be left out of the file."""
    sections: dict[str, list[_Row]] = {}
    rows: list[_Row] | None = None
    for number, line in enumerate(in_time(re.split(r"\r\n?|\n", read_filled(path))), start=1):
        text = line.strip().rstrip(", \t\x1a")
        if not text or text.startswith("#"):
            continue
        row = _Row(f"{path}:{number}", [field.strip() for field in text.split(",")])
        if title := _TITLE.match(text):
            if (name := text[title.end() :].upper()) not in _FIELDS:
                raise row.error(f"unknown section {brief(text)}{suggestion(name, _FIELDS)}")
            if name in sections:
                raise row.error(f"SECTION_{name} comes twice")
            rows = sections[name] = []
        elif rows is None:
            raise row.error(f"expected SECTION_HORIZON, or '#' before a comment, not {brief(text)}")
        else:
            rows.append(row)
    for name in ("HORIZON", "SHIFTS", "STAFF", "COVER"):
        if not sections.get(name):
            state = "empty" if name in sections else "missing"
            raise InputError(f"{path}: SECTION_{name} is {state}; is the file cut short?")
    return {name: sections.get(name, []) for name in _FIELDS}
