"""Single-mode projects in PSPLIB's `.sm` files."""

import itertools
import re
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import DataFormat, wanted_by
from mtac_pipeline.formats.numbered_lines import Line, read_lines, require_count
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.errors import InputError

_PROJECT, _PRECEDENCES = "PROJECT INFORMATION", "PRECEDENCE RELATIONS"
_REQUESTS, _CAPACITIES = "REQUESTS/DURATIONS", "RESOURCEAVAILABILITIES"
_HEADINGS = {one.replace(" ", ""): one for one in (_PROJECT, _PRECEDENCES, _REQUESTS, _CAPACITIES)}
_RULE = re.compile(r"[*-]+")
_ONLY = {"projects": 1, "nonrenewable": 0, "doubly constrained": 0}
"""The counts in the preamble for which the data have no place."""

Sections = dict[str, list[Line]]
"""The lines under each heading, beginning with the heading itself. The preamble is under ""."""


class Psplib(DataFormat):
    name, endings, unlisted_endings = "PSPLIB", (".sm",), (".txt",)

    def recognises(self, opening: str) -> bool:
        return _PRECEDENCES in opening

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        return {"": wanted_by(spec, read_project(path))}


def read_project(path: Path) -> dict[str, Any]:
    """Tasks and resources are counted from 0."""
    sections = _sections(path)
    for name, only in _ONLY.items():
        if (stated := _stated(sections, name)) and stated[1] != only:
            raise stated[0].error(
                f"only one project with renewable resources is read, so {name!r} must be {only}"
            )
    for line in _rows(sections.get(_PROJECT, [])):
        if line.numbers("the project's number, jobs, dates, cost of lateness and critical path", 6)[2]:
            raise line.error("the project has a release date, but only projects that start at 0 are read")
    jobs, resources = _count(path, sections, "jobs"), _count(path, sections, "renewable")
    precedes = [
        [task, later - 1]
        for task, line in enumerate(_table(sections[_PRECEDENCES], jobs, "jobs"))
        for later in _successors(line, task + 1, jobs)
    ]
    what = f"a job's number, its mode, its duration and {resources} demands"
    requests = [
        _of_job(line, line.numbers(what, 3 + resources), job)
        for job, line in enumerate(_table(sections[_REQUESTS], jobs, "jobs"), start=1)
    ]
    capacities = _table(sections[_CAPACITIES], min(resources, 1), "lines of capacities")
    return {
        "Task": jobs,
        "Resource": resources,
        "duration": [row[0] for row in requests],
        "demand": [row[1:] for row in requests],
        "capacity": [one for line in capacities for one in line.numbers("the capacities", resources)],
        "precedes": precedes,
    }


def _sections(path: Path) -> Sections:
    sections: Sections = {"": []}
    current = sections[""]
    for line in read_lines(path):
        letters = "".join(line.words)
        if heading := _HEADINGS.get(letters.upper().rstrip(":")):
            if heading in sections:
                raise line.error(f"a second section is headed {heading}")
            current = sections[heading] = []
        if not _RULE.fullmatch(letters):
            current.append(line)
    for heading in (_PRECEDENCES, _REQUESTS, _CAPACITIES):
        if heading not in sections:
            raise InputError(f"{path}: has no section {heading}; is it cut short, or not a PSPLIB file?")
    return sections


def _stated(sections: Sections, name: str) -> tuple[Line, int] | None:
    """The preamble's line for a count, as in `- renewable : 4 R`, and the count."""
    for line in sections[""]:
        label, _, rest = line.text.partition(":")
        if label.lower().lstrip("- ").startswith(name):
            return line, Line(line.place, rest.split()[:1]).numbers(f"the count of {name}", 1)[0]
    return None


def _count(path: Path, sections: Sections, name: str) -> int:
    if not (stated := _stated(sections, name)):
        raise InputError(f"{path}: no line before the sections gives the count of {name!r}")
    return stated[1]


def _rows(section: list[Line]) -> list[Line]:
    """After the heading and the columns' titles."""
    return list(itertools.dropwhile(lambda line: line.words[0][0].isalpha(), section))


def _table(section: list[Line], count: int, what: str) -> list[Line]:
    require_count(section[0], rows := _rows(section), count, what)
    return rows


def _of_job(line: Line, numbers: list[int], job: int) -> list[int]:
    """What follows the job's number and its mode."""
    if numbers[0] != job:
        raise line.error(f"expected job {job}, not {numbers[0]}")
    if numbers[1] != 1:
        raise line.error(
            f"job {job} has {numbers[1]} in the column for modes; only single-mode projects are read"
        )
    return numbers[2:]


def _successors(line: Line, job: int, jobs: int) -> list[int]:
    what = "a job's number, its count of modes, its count of successors, and those"
    count, *successors = _of_job(line, line.numbers(what, max(3, len(line.words))), job)
    if count != len(successors):
        raise line.error(f"job {job} announces {count} successors, but lists {len(successors)}")
    for later in successors:
        if not 1 <= later <= jobs:
            raise line.error(f"there is no job {later}; they are numbered 1 to {jobs}")
    return successors
