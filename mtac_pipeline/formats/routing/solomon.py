"""Routing with time windows, in the form of Solomon's files."""

import re
from pathlib import Path
from typing import Any

from mtac_pipeline.formats.format import DataFormat
from mtac_pipeline.formats.routing.places import NUMBER, TENTHS, Line, distances, offered_to, read_lines
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief

_HEADING = re.compile(r"^[ \t]*CUST\b.*X-?COORD", re.IGNORECASE | re.MULTILINE)
_FLEET = re.compile(r"^[ \t]*NUMBER[ \t]+CAPACITY\b", re.IGNORECASE | re.MULTILINE)
_COLUMNS = "CUSTNO", "XCOORD", "YCOORD", "DEMAND", "READYTIME", "DUEDATE", "SERVICETIME"
_FLEET_WORDS = "VEHICLE", "NUMBER", "CAPACITY", "CUSTOMER"
_ROW = "a number, x, y, a demand, a ready time, a due date and a service time"


class Solomon(DataFormat):
    name, endings, unlisted_endings = "Solomon", (".txt",), ("",)

    def recognises(self, opening: str) -> bool:
        return bool(_HEADING.search(opening) or _FLEET.search(opening))

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        lines = read_lines(path)
        heading = next((at for at, line in enumerate(lines) if _HEADING.match(line.text)), None)
        if heading is None:
            raise InputError(f"{path}: has no heading 'CUST NO. XCOORD. YCOORD. ...' above its customers")
        if re.sub("[^A-Z]", "", lines[heading].text.upper()) != "".join(_COLUMNS):
            raise lines[heading].error(f"the columns must be {_ROW}, in that order")
        data = _fleet(lines[:heading], lines[heading]) | _places(lines[heading + 1 :], lines[heading], path)
        return {"": offered_to(spec, data, path)}


def _fleet(lines: list[Line], heading: Line) -> dict[str, Any]:
    """Whatever comes before the word VEHICLE is the title."""
    first = next((at for at, line in enumerate(lines) if line.text.upper().split()[0] in _FLEET_WORDS), 0)
    found, named = list[int](), list[str]()
    for line in lines[first:]:
        for word in line.text.upper().replace(":", " ").split():
            if NUMBER.fullmatch(word):
                (number,) = Line(line.where, word).numbers(1, "a number")
                found.append(line.amount(number, "the number of vehicles, or their capacity,", least=1))
            elif word not in _FLEET_WORDS:
                raise line.error(
                    f"expected the number of vehicles and their capacity, not {brief(line.text)}"
                )
            named += [word] * (word in ("NUMBER", "CAPACITY"))
    if len(found) != 2 or named != ["NUMBER", "CAPACITY"]:
        raise heading.error("the NUMBER of vehicles and then their CAPACITY must come before the customers")
    return {"vehicles": found[0], "capacity": found[1]}


def _places(lines: list[Line], heading: Line, path: Path) -> dict[str, Any]:
    if not lines:
        raise heading.error("the file ends before the depot; is it cut short?")
    points, rows, first = [], [], int(lines[0].numbers(7, _ROW)[0] == 1)
    for at, line in enumerate(in_time(lines), start=first):
        number, x, y, demand, ready, due, service = line.numbers(7, _ROW)
        if number != at:
            raise line.error(f"expected customer {at}, not {number}; they come in order, after the depot")
        if demand and at == first:
            raise line.error(f"the first row is the depot, whose demand must be 0, not {demand}")
        times = *line.window([ready, due], TENTHS), line.amount(service, "a service time", TENTHS)
        points.append((x, y))
        rows.append((line.amount(demand, "a demand"), *times))
    columns = zip(("demand", "opens", "closes", "service"), map(list, zip(*rows, strict=True)), strict=True)
    return {"Place": len(rows), "distance": distances(points, "down", TENTHS, path), **dict(columns)}
