"""Job-shop and bin-packing files in the OR-Library's forms. One file may hold many instances."""

import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import DataFormat, wanted_by
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.deadline import in_time, keep_time
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.files import read_filled

_NUMBER = re.compile(r"[0-9]{1,15}(\.[0-9]{0,6})?")
_TITLE = re.compile(r"[#\s]*instance\s+(\S+)\s*", re.IGNORECASE)

Line = tuple[str, list[str]]
"""Its place, and its words."""


class OrLibrary(DataFormat):
    name, endings, unlisted_endings = "job-shop or bin-packing", (".txt", ".jsp", ".jss", ".bpp"), ("",)
    is_last_resort = True

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        instances = read_collection(path)
        for name, data in instances.items() if "machine" not in spec.givens else ():
            if any(route != sorted(route) for route in data.get("machine", ())):
                raise InputError(
                    f"{path}: the jobs of instance {name} take their own routes through the machines, but the spec "
                    f"{spec.name!r} has no table 'machine' for them; this is a file for the spec 'job_shop'"
                )
        return {name: wanted_by(spec, data) for name, data in instances.items()}

    def is_instance(self, spec: Spec, path: Path) -> bool:
        return path.stem.lower() not in ("readme", "license")


def read_collection(path: Path) -> dict[str, dict[str, Any]]:
    """Each instance's data, by name."""
    # Only titles and comments can hold anything but ASCII.
    numbered = enumerate(read_filled(path, errors="replace").replace("\x1a", "").split("\n"), start=1)
    lines = [(f"{path}:{number}", line.split()) for number, line in in_time(numbered) if line.strip()]
    content = [line for line in lines if not line[1][0].startswith("#")]
    is_packing = bool(content) and len(content[0][1]) == 1 and _are_numbers(content[0][1])
    instances: dict[str, dict[str, Any]] = {}
    for where, name, data in _packings(content) if is_packing else _job_shops(lines):
        if name in instances:
            raise InputError(f"{where}: a second instance is named {name!r}")
        instances[name] = data
    return instances


def _are_numbers(words: list[str]) -> bool:
    return all(_NUMBER.fullmatch(word) for word in words)


def _numbers(line: Line, count: int, what: str) -> list[Decimal]:
    keep_time()
    if len(line[1]) != count or not _are_numbers(line[1]):
        raise InputError(f"{line[0]}: expected {what}, not {brief(' '.join(line[1]))}")
    return list(map(Decimal, line[1]))


def _whole(line: Line, number: Decimal) -> int:
    if number % 1:
        raise InputError(f"{line[0]}: expected a whole number, not {number}")
    return int(number)


def _integers(line: Line, count: int, what: str) -> list[int]:
    return [_whole(line, number) for number in _numbers(line, count, what)]


def _take(lines: Iterator[Line], after: Line, what: str) -> Line:
    if (line := next(lines, None)) is None:
        raise InputError(f"{after[0]}: the file ends before {what}; is it cut short?")
    return line


def _packings(content: list[Line]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """A count of instances; then for each a name, `capacity items best-known`, and a size on each line."""
    lines = iter(content[1:])
    for number in range(_whole(content[0], Decimal(content[0][1][0]))):
        title = _take(lines, content[0], f"instance {number + 1}")
        head = _take(lines, title, "the capacity")
        capacity, count, _ = _numbers(
            head, 3, "the capacity, the number of items and the best known number of bins"
        )
        sizes = [
            _numbers(_take(lines, head, f"item {at + 1}"), 1, "one size")[0]
            for at in range(_whole(head, count))
        ]
        # Decimal sizes are scaled up, all alike, to whole numbers.
        scale = next(
            10**digits for digits in range(7) if not any(size * 10**digits % 1 for size in (capacity, *sizes))
        )
        room, *scaled = (int(size * scale) for size in in_time((capacity, *sizes)))
        yield title[0], " ".join(title[1]), {"Item": len(sizes), "size": scaled, "capacity": room}
    if extra := next(lines, None):
        raise InputError(f"{extra[0]}: there is more here than the first line's count of instances covers")


def _job_shops(all_lines: list[Line]) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """`jobs machines`, and then for each job its pairs of a machine, counted from 0, and a duration. Prose is skipped."""
    lines, name, count = iter(all_lines), "", 0
    for line in lines:
        if title := _TITLE.fullmatch(" ".join(line[1])):
            name = title[1]
        elif _are_numbers(line[1]):
            jobs, machines = _integers(line, 2, "the numbers of jobs and of machines")
            content = (one for one in lines if not one[1][0].startswith("#"))
            rows = [_job(_take(content, line, f"job {job + 1}"), machines) for job in range(jobs)]
            count += 1
            tables = {"machine": [row[::2] for row in rows], "duration": [row[1::2] for row in rows]}
            yield line[0], name or str(count), {"Job": jobs, "Step": machines, "Machine": machines} | tables
            name = ""


def _job(line: Line, machines: int) -> list[int]:
    row = _integers(line, 2 * machines, f"{machines} pairs of a machine and a duration")
    if max(row[::2]) >= machines:
        raise InputError(
            f"{line[0]}: there is no machine {max(row[::2])}; they are numbered 0 to {machines - 1}"
        )
    return row
