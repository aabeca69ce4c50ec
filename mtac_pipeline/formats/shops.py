"""Flexible job shops in `.fjs` files, and flow shops as Taillard wrote them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import DataFormat, wanted_by
from mtac_pipeline.formats.numbered_lines import Line, lines_of, read_lines, require_count
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.errors import InputError

_MEAN = re.compile(r"[0-9]+([.,][0-9]*)?")
_TITLE, _TIMES = "number of jobs", "processing times"

Operation = dict[int, int]
"""Its duration on each machine that can do it."""


class FlexibleJobShop(DataFormat):
    name, endings, unlisted_endings = "flexible job-shop", (".fjs",), (".txt", "")

    def recognises(self, opening: str) -> bool:
        """A plain job shop has the same first line, and then two numbers for each machine on every line."""
        try:
            head, first, *others = lines_of(opening)
            machines = _shop_size(head)[1]
            named = [machine for operation in _operations(first) for machine in operation]
        except ValueError:
            return False
        is_plain = len(head.words) == 2 and all(
            len(one.words) == 2 * machines for one in [first, *others[:-1]]
        )
        return max(named, default=machines + 1) <= machines and not is_plain

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        return {"": wanted_by(spec, read_flexible_shop(path))}


def read_flexible_shop(path: Path) -> dict[str, Any]:
    """Operations and machines are counted from 0. The file counts machines from 1, unless it names a machine 0."""
    head, *lines = read_lines(path)
    count, machines = _shop_size(head)
    require_count(head, lines, count, "jobs")
    jobs = list(map(_operations, lines))
    operations = [
        (line, step, one) for line, job in zip(lines, jobs, strict=True) for step, one in enumerate(job)
    ]
    require("ground_size", len(operations) * machines, head.place)
    first = int(not any(0 in one for _, _, one in operations))
    numbers = range(first, first + machines)
    for line, _, one in operations:
        if max(one) not in numbers:
            raise line.error(
                f"there is no machine {max(one)}; they are numbered {first} to {numbers.stop - 1}"
            )
    return {
        "Operation": len(operations),
        "Machine": machines,
        "eligible": [[at, machine - first] for at, (_, _, one) in enumerate(operations) for machine in one],
        "duration": [[one.get(machine, 0) for machine in numbers] for _, _, one in operations],
        "precedes": [[at - 1, at] for at, (_, step, _) in enumerate(operations) if step],
    }


def _shop_size(head: Line) -> list[int]:
    """A third number is the mean count of machines for an operation, which follows from the rest."""
    has_mean = len(head.words) == 3 and _MEAN.fullmatch(head.words[2])
    return (Line(head.place, head.words[:2]) if has_mean else head).numbers(
        "the counts of jobs and machines", 2
    )


def _operations(line: Line) -> list[Operation]:
    """Their count; then for each a count of machines, and that many pairs of a machine and a duration."""
    numbers, at = line.numbers("a job's operations"), 1
    operations: list[Operation] = []
    for step in range(1, numbers[0] + 1):
        if at == len(numbers) or (end := at + 1 + 2 * numbers[at]) > len(numbers):
            raise line.error(f"the line ends before operation {step} of {numbers[0]} is complete")
        operations.append(dict(zip(numbers[at + 1 : end : 2], numbers[at + 2 : end : 2], strict=True)))
        if not numbers[at]:
            raise line.error(f"operation {step} has no machine")
        if len(operations[-1]) < numbers[at]:
            raise line.error(f"operation {step} names a machine twice")
        at = end
    if at < len(numbers):
        raise line.error(f"there is more here than the {numbers[0]} operations that are announced")
    return operations


class FlowShop(DataFormat):
    name, endings, unlisted_endings = "flow-shop", (".fsp",), (".txt", "")

    def recognises(self, opening: str) -> bool:
        """A job shop has the same first line. Its others have pairs, of which each begins with a machine."""
        lines = lines_of(opening)
        if any(_begins(line, _TITLE) for line in lines) and any(_begins(line, _TIMES) for line in lines):
            return True
        try:
            jobs, machines = _flow_size(lines[0])
            row = lines[1].numbers("durations", jobs)
        except (InputError, IndexError):
            return False
        is_whole = len(lines) == 1 + machines and len(lines[-1].words) == jobs
        return jobs != 2 * machines or max(row[::2]) >= machines or is_whole

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        return {str(at): wanted_by(spec, data) for at, data in enumerate(read_flow_shops(path), start=1)}


def read_flow_shops(path: Path) -> Iterator[dict[str, Any]]:
    """Each has a line of counts, and then a line of the jobs' durations for each machine. A title begins another."""
    lines = read_lines(path)
    titles = sorted({0, *(at for at, line in enumerate(lines) if _begins(line, _TITLE))})
    for first, end in zip(titles, [*titles[1:], len(lines)], strict=True):
        content = [line for line in lines[first:end] if not (_begins(line, _TITLE) or _begins(line, _TIMES))]
        if not content:
            raise lines[first].error("no counts of jobs and machines follow; is it cut short?")
        head, *rest = content
        jobs, machines = _flow_size(head)
        rows = [line.numbers("a duration for each job", jobs) for line in rest]
        require_count(head, rest, machines, "machines")
        yield {"Job": jobs, "Machine": machines, "duration": list(map(list, zip(*rows, strict=True)))}


def _begins(line: Line, words: str) -> bool:
    return line.text.lower().startswith(words)


def _flow_size(head: Line) -> list[int]:
    """Three more numbers are the generator's seed and two bounds on the answer."""
    return head.numbers("the counts of jobs and machines", 5 if len(head.words) == 5 else 2)[:2]
