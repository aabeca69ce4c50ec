"""Curriculum-based course timetables, in the `.ctt` form of the International Timetabling Competition 2007."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import DataFormat, wanted_by
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief, suggestion
from mtac_pipeline.support.files import read_filled

_COUNTS = {
    "COURSES": "courses",
    "ROOMS": "rooms",
    "CURRICULA": "curricula",
    "UNAVAILABILITY_CONSTRAINTS": "constraints",
}
"""Each section, and the line of the header that counts its rows."""
_HEADER = ("name", "days", "periods_per_day", *_COUNTS.values())


@dataclass(frozen=True)
class _Line:
    place: str
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def read(self, names: int, numbers: int, what: str) -> list[Any]:
        """So many names, and then so many numbers."""
        tail = self.words[names:]
        if len(self.words) != names + numbers or not all(re.fullmatch("[0-9]{1,15}", word) for word in tail):
            raise self.error(f"expected {what}, not {brief(' '.join(self.words))}")
        return [*self.words[:names], *map(int, tail)]


class Ctt(DataFormat):
    name, endings = "course timetabling", (".ctt",)

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        header, sections = _parts(path)

        def number(key: str) -> int:
            if key not in header:
                raise InputError(f"{path}: the header has no line '{key.capitalize()}: N'")
            return header[key].read(0, 1, "a whole number")[0]

        for section, key in _COUNTS.items():
            if (found := len(sections.setdefault(section, []))) != number(key):
                raise header[key].error(
                    f"this promises {number(key)} {key}, but the section {section} has {found}"
                )
        return {"": wanted_by(spec, _data(sections, number("days"), number("periods_per_day")))}


def _parts(path: Path) -> tuple[dict[str, _Line], dict[str, list[_Line]]]:
    header, sections, rows = dict[str, _Line](), dict[str, list[_Line]](), None
    is_over = False
    for number, text in in_time(enumerate(read_filled(path).split("\n"), start=1)):
        if not (line := _Line(f"{path}:{number}", text.split())).words:
            continue
        key, colon, rest = (part.strip() for part in text.partition(":"))
        if is_over:
            raise line.error("there is more after 'END.'")
        if text.strip().upper() in ("END.", "END"):
            is_over = True
        elif key.upper() in _COUNTS and colon and not rest:
            if key.upper() in sections:
                raise line.error(f"the section {key.upper()} comes twice")
            rows = sections[key.upper()] = []
        elif rows is not None:
            rows.append(line)
        elif not colon or key.lower() not in _HEADER:
            raise line.error(f"expected a line of the header, such as 'Days: 5', not {brief(text.strip())}")
        elif header.setdefault(key.lower(), own := _Line(line.place, rest.split())) is not own:
            raise line.error(f"the header has {key!r} twice")
    return header, sections


def _by_name(lines: list[_Line], rows: list[list[Any]], noun: str) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for line, (name, *rest) in zip(lines, rows, strict=True):
        if found.setdefault(name, rest) is not rest:
            raise line.error(f"the {noun} {name!r} is listed twice")
    return found


def _data(sections: dict[str, list[_Line]], days: int, per_day: int) -> dict[str, Any]:
    what = "a course, its teacher, and its numbers of lectures, days and students"
    courses = _by_name(sections["COURSES"], [line.read(2, 3, what) for line in sections["COURSES"]], "course")
    rooms = _by_name(
        sections["ROOMS"], [line.read(1, 1, "a room and its seats") for line in sections["ROOMS"]], "room"
    )

    def course(line: _Line, name: str) -> str:
        if name not in courses:
            raise line.error(f"there is no course {brief(name)}{suggestion(name, courses)}")
        return name

    def curriculum(line: _Line) -> list[str]:
        name, count = _Line(line.place, line.words[:2]).read(1, 1, "a curriculum and its number of courses")
        if len(members := set(line.words[2:])) != count or len(line.words) != count + 2:
            raise line.error(f"{name!r} is to have {count} courses, but lists {len(members)} different ones")
        return [name, *(course(line, word) for word in line.words[2:])]

    def barred(line: _Line) -> list[Any]:
        name, day, period = line.read(1, 2, "a course, a day and a period")
        if day >= days or period >= per_day:
            raise line.error(f"there are {days} days of {per_day} periods, and both are counted from 0")
        return [course(line, name), day * per_day + period]

    curricula = _by_name(sections["CURRICULA"], list(map(curriculum, sections["CURRICULA"])), "curriculum")
    columns = ("teacher", "lectures", "min_days", "students")
    return {
        "Course": list(courses),
        "Room": len(rooms),
        "Teacher": sorted({row[0] for row in courses.values()}),
        "Curriculum": list(curricula),
        "days": days,
        "per_day": per_day,
        "seats": [row[0] for row in rooms.values()],
        "member": [[name, one] for name, members in curricula.items() for one in members],
        "unavailable": list(map(barred, sections["UNAVAILABILITY_CONSTRAINTS"])),
    } | {key: [row[at] for row in courses.values()] for at, key in enumerate(columns)}
