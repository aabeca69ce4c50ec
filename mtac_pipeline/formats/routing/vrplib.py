"""VRPLIB files: keys with values, and then sections with a line for each node."""

import logging
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from mtac_pipeline.formats.format import DataFormat
from mtac_pipeline.formats.routing.places import TENTHS, Line, distances, offered_to, read_lines
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import InputError, brief, either, suggestion

log = logging.getLogger(__name__)

_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_]*)\s*(?::\s*(.*))?")
_KEYS = (
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_SECTIONS = tuple(
    f"{name}_SECTION"
    for name in (
        "NODE_COORD",
        "EDGE_WEIGHT",
        "DEMAND",
        "DEPOT",
        "TIME_WINDOW",
        "SERVICE_TIME",
        "DISPLAY_DATA",
    )
)
_TYPES = "CVRP", "ACVRP", "DCVRP", "VRP", "VRPTW", "CVRPTW"
_ROUNDINGS = {"EUC_2D": "nearest", "CEIL_2D": "up", "FLOOR_2D": "down"}
_LAYOUTS = "FULL_MATRIX", "LOWER_ROW", "UPPER_ROW", "LOWER_DIAG_ROW", "UPPER_DIAG_ROW"
_FLEET_IN_NAME = re.compile(r"(?!X).*-k0*([1-9][0-9]{0,8})\b.*")
"""In the sets whose names begin with X, k is only the fewest vehicles that could do."""


class Vrplib(DataFormat):
    name, endings = "VRPLIB", (".vrp",)

    def read_data(self, spec: Spec, path: Path) -> dict[str, Any]:
        file = _File(path)
        data = offered_to(spec, file.data(), path)
        if "vehicles" in spec.givens:
            data["vehicles"] = file.vehicles(data)
        return {"": data}


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._keys: dict[str, Line] = {}
        """With the value as the text. A section's is empty."""
        self._sections: dict[str, list[Line]] = {}
        self._split(read_lines(path))
        self._choice("TYPE", _TYPES, "CVRP")
        self._size = self._amount("DIMENSION", least=1)
        require("ground_size", self._size**2, self._keys["DIMENSION"].where)
        depot = self._depot()
        self._order = [depot, *range(depot), *range(depot + 1, self._size)]
        """The node at each place."""
        self._is_timed = "TIME_WINDOW_SECTION" in self._keys or "DISTANCE" in self._keys

    def data(self) -> dict[str, Any]:
        kind = self._choice("EDGE_WEIGHT_TYPE", (*_ROUNDINGS, "EXPLICIT"))
        scale = TENTHS if self._is_timed and kind == "EUC_2D" else 1
        if kind == "EXPLICIT":
            distance = self._matrix()
        elif unused := self._keys.get("EDGE_WEIGHT_SECTION"):
            raise unused.error(f"listed distances need EDGE_WEIGHT_TYPE : EXPLICIT, not {kind}")
        else:
            points = [row for _, row in self._rows("NODE_COORD_SECTION", 2, "x and y")]
            distance = distances(points, "down" if scale > 1 else _ROUNDINGS[kind], scale, self._path)
        rows = self._rows("DEMAND_SECTION", 1, "its demand")
        demand = [line.amount(row[0], "a demand") for line, row in rows]
        if demand[0]:
            raise rows[0][0].error(f"the depot's demand must be 0, not {demand[0]}")
        found = {"Place": self._size, "distance": distance, "demand": demand}
        return found | {"capacity": self._amount("CAPACITY", least=1)} | self._times(scale)

    def vehicles(self, data: dict[str, Any]) -> int:
        if "VEHICLES" in self._keys:
            return self._amount("VEHICLES", least=1)
        if "NAME" in self._keys and (named := _FLEET_IN_NAME.fullmatch(self._keys["NAME"].text)):
            return int(named[1])
        # Two routes that are at most half full could be one.
        enough = self._size if self._is_timed else -(-2 * sum(data["demand"]) // data["capacity"])
        count: int = max(1, min(self._size - 1, enough))
        log.warning(
            "%s sets no number of VEHICLES. It is %s, unless -p vehicles=N is given.", self._path, count
        )
        return count

    def _split(self, lines: list[Line]) -> None:
        rows: list[Line] | None = None
        for at, line in enumerate(in_time(lines)):
            if not (found := _KEYWORD.fullmatch(line.text)):
                if rows is None:
                    raise line.error(
                        f"expected 'KEY : value' or the name of a section, not {brief(line.text)}"
                    )
                rows.append(line)
                continue
            key, value = found[1].upper(), found[2] or ""
            if key == "EOF":
                if at + 1 < len(lines):
                    raise lines[at + 1].error("there is more after EOF")
            elif key not in (*_KEYS, *_SECTIONS):
                hint = suggestion(key, [*_KEYS, *_SECTIONS])
                raise line.error(f"{brief(key)} is not read, and to ignore it could change the problem{hint}")
            elif key in self._keys and key != "COMMENT":
                raise line.error(f"{key} appears twice")
            elif value and key in _SECTIONS:
                raise line.error(f"the rows of {key} begin on the next line")
            self._keys[key] = Line(line.where, value)
            rows = self._sections.setdefault(key, []) if key in _SECTIONS else None

    def _key(self, key: str) -> Line:
        if key not in self._keys:
            raise InputError(f"{self._path}: has no {key}{'; is it cut short?' * (key in _SECTIONS)}")
        return self._keys[key]

    def _choice(self, key: str, options: tuple[str, ...], default: str = "") -> str:
        value = default if default and key not in self._keys else self._key(key).text.upper()
        if value not in options:
            raise self._key(key).error(f"{key} must be {either(options)}, not {brief(self._key(key).text)}")
        return value

    def _amount(self, key: str, scale: int = 1, least: int = 0) -> int:
        line = self._key(key)
        return line.amount(line.numbers(1, f"a number for {key}")[0], key, scale, least)

    def _node(self, line: Line, number: Decimal) -> int:
        if number % 1 or not 1 <= number <= self._size:
            raise line.error(f"there is no node {number}; DIMENSION numbers them from 1 to {self._size}")
        return int(number) - 1

    def _depot(self) -> int:
        if "DEPOT_SECTION" not in self._sections:
            return 0
        lines = self._sections["DEPOT_SECTION"]
        depots = [(line, one) for line in lines for one in line.numbers(None, "a depot's node") if one != -1]
        if len(depots) != 1:
            raise self._key("DEPOT_SECTION").error(f"expected one depot, not {len(depots)}")
        return self._node(*depots[0])

    def _rows(self, section: str, width: int, what: str) -> list[tuple[Line, list[Decimal]]]:
        """By place."""
        heading, found = self._key(section), dict[int, tuple[Line, list[Decimal]]]()
        for line in in_time(self._sections[section]):
            number, *row = line.numbers(1 + width, f"a node and {what}")
            if (node := self._node(line, number)) in found:
                raise line.error(f"node {number} appears twice in {section}")
            found[node] = line, row
        if missing := [node for node in range(self._size) if node not in found]:
            raise heading.error(f"{section} has no line for node {missing[0] + 1} of {self._size}")
        return [found[node] for node in self._order]

    def _matrix(self) -> list[list[int]]:
        """The diagonal is a filler, since nothing goes from a node to itself."""
        layout, heading = self._choice("EDGE_WEIGHT_FORMAT", _LAYOUTS), self._key("EDGE_WEIGHT_SECTION")
        lines = in_time(self._sections["EDGE_WEIGHT_SECTION"])
        weights = [
            line.amount(one, "a distance") for line in lines for one in line.numbers(None, "distances")
        ]
        cells = np.tri(self._size, k=0 if "DIAG" in layout else -1, dtype=np.bool_)
        cells = cells.T if "UPPER" in layout else cells | (layout == "FULL_MATRIX")
        if len(weights) != cells.sum():
            raise heading.error(
                f"{layout} takes {cells.sum()} distances for {self._size} nodes, not {len(weights)}"
            )
        matrix = np.zeros(cells.shape, dtype=np.int64)
        matrix[cells] = weights
        matrix = np.where(cells, matrix, matrix.T)
        np.fill_diagonal(matrix, 0)
        found: list[list[int]] = matrix[np.ix_(self._order, self._order)].tolist()
        return found

    def _times(self, scale: int) -> dict[str, list[int]]:
        """A limit on the length of a route, with its service times, is one window for all."""
        if not self._is_timed:
            return {}
        for key, section in (("DISTANCE", "TIME_WINDOW_SECTION"), ("SERVICE_TIME", "SERVICE_TIME_SECTION")):
            if key in self._keys and section in self._keys:
                raise self._keys[key].error(f"{key} cannot be read together with {section}")
        if "DISTANCE" in self._keys:
            windows = [(0, self._amount("DISTANCE", scale, least=1))] * self._size
        else:
            windows = [
                line.window(row, scale) for line, row in self._rows("TIME_WINDOW_SECTION", 2, "two times")
            ]
        if "SERVICE_TIME_SECTION" in self._keys:
            rows = self._rows("SERVICE_TIME_SECTION", 1, "its service time")
            service = [line.amount(row[0], "a service time", scale) for line, row in rows]
        else:
            service = [0] + [self._amount("SERVICE_TIME", scale) if "SERVICE_TIME" in self._keys else 0] * (
                self._size - 1
            )
        return {
            "opens": [one[0] for one in windows],
            "closes": [one[1] for one in windows],
            "service": service,
        }
