"""Lays out a grid, such as a roster, for `grid.html`. It has too many cells to draw each as a figure of its own."""

import itertools
import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from mtac_pipeline.reporting.plots import light_colors
from mtac_pipeline.support.quoting import printable

SYMBOLS = string.digits + string.ascii_letters
"""A stored row has one for each cell: that at the position of the cell's value."""

_WIDTH, _HEADING = 1040, 22
_LETTER = 7.2
"""About how wide one is, at the grid's size of type."""
_WIDEST_CELL, _ROW, _LONGEST_LABEL, _LONGEST_NAME = 64, 20, 8, 24
_MOST_LABELLED_ROWS, _CLOSE_UP_ROWS, _TALLEST = 60, 25, 900
_PALE = "#f3f3f3"

Text = tuple[float, float, str]


@dataclass(frozen=True)
class View:
    """The first so many rows and columns. Texts are placed in pixels, and paths in cells."""

    rows: int
    columns: int
    left: float
    cell: tuple[float, float]
    paths: list[tuple[str, str]]
    """For each value: its colour, and its cells."""
    names: list[Text]
    headings: list[Text]
    labels: list[Text]
    top: float = _HEADING
    width: float = _WIDTH


def legend(grid: dict[str, Any]) -> list[tuple[str, str, str]]:
    """For each value: its colour, its text in a cell, and its name."""
    names, idle = list(map(printable, grid["values"])), grid["idle"]
    colors = light_colors()
    return [
        (_PALE, "", name) if at == idle else (next(colors), text, name)
        for at, (name, text) in enumerate(zip(names, _shortened(names, _room(grid)), strict=True))
    ]


def _left(grid: dict[str, Any]) -> float:
    return 12 + _LETTER * min(max(map(len, grid["rows"])), _LONGEST_NAME)


def _room(grid: dict[str, Any]) -> int:
    """How many letters a cell's text may have. Where the whole is too narrow for them, a part is shown as well."""
    return min(max(int(((_WIDTH - _left(grid)) / len(grid["columns"]) - 4) / _LETTER), 3), _LONGEST_LABEL)


def _shortened(names: Sequence[str], room: int) -> list[str]:
    """The names, their beginnings or their ends, whichever tell them apart; or else their numbers."""
    for texts in ([name[:room] for name in names], [name[-room:] for name in names]):
        if len(set(texts)) == len(names):
            return texts
    return [str(at) for at in range(1, len(names) + 1)]


def views(grid: dict[str, Any]) -> list[View]:
    """The whole; and if its cells are too small for their texts, also its first rows and columns."""
    key, rows, columns = legend(grid), len(grid["rows"]), len(grid["columns"])
    fitting = int((_WIDTH - _left(grid)) / (4 + _LETTER * max(2, *(len(text) for _, text, _ in key))))
    if columns <= fitting and rows <= _MOST_LABELLED_ROWS:
        return [_view(grid, key, rows, columns, is_labelled=True)]
    return [
        _view(grid, key, rows, columns, is_labelled=False),
        _view(grid, key, min(rows, _CLOSE_UP_ROWS), min(columns, fitting), is_labelled=True),
    ]


def _view(
    grid: dict[str, Any], key: list[tuple[str, str, str]], rows: int, columns: int, is_labelled: bool
) -> View:
    left = _left(grid)
    width = min((_WIDTH - left - 1) / columns, _WIDEST_CELL)
    height = _ROW if is_labelled else min(_ROW, _TALLEST / rows, max(2 * width, 4))
    runs, labels = [list[str]() for _ in key], list[Text]()
    for y, row in enumerate(grid["cells"][:rows]):
        x = 0
        for symbol, run in itertools.groupby(row[:columns]):
            at, length = SYMBOLS.index(symbol), len(list(run))
            runs[at].append(f"M{x} {y}h{length}v1h-{length}z")
            for one in range(x, x + length) if is_labelled and key[at][1] else ():
                labels.append((left + (one + 0.5) * width, _HEADING + (y + 0.5) * height, key[at][1]))
            x += length
    names = [_cut(name, _LONGEST_NAME) for name in grid["rows"][:rows]]
    headings = [_cut(name, 12) for name in grid["columns"][:columns]]
    every = math.ceil((6 + _LETTER * max(map(len, headings))) / width)
    last = columns - every // 2
    return View(
        rows,
        columns,
        left,
        (width, height),
        [(color, "".join(own)) for (color, _, _), own in zip(key, runs, strict=True) if own],
        [(left - 6, _HEADING + (y + 0.5) * height, names[y]) for y in range(0, rows, math.ceil(13 / height))],
        [(left + (x + 0.5) * width, _HEADING / 2, headings[x]) for x in range(0, last, every)],
        labels,
    )


def _cut(name: str, most: int) -> str:
    name = printable(name)
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"
