"""Graphs in the DIMACS text format."""

import logging
from pathlib import Path
from typing import Any

from mtac_pipeline.errors import InputError, brief
from mtac_pipeline.files import read_text
from mtac_pipeline.instances.graphs import graph_data

log = logging.getLogger(__name__)

_PROBLEM_KINDS = ("edge", "edges", "col", "band")


def read_graph(path: Path) -> dict[str, Any]:
    """Everything that a graph offers a spec. Vertices are numbered from 1."""
    header: list[int] = []
    edges: dict[tuple[int, int], None] = {}
    loops: list[str] = []
    edge_lines, weighted = 0, False
    # Only comments can hold anything but ASCII, so their encoding does not matter.
    for number, line in enumerate(read_text(path, errors="replace").split("\n"), start=1):
        kind, *words = line.lower().split() or ["c"]
        if kind.startswith("c") or kind == "\x1a":
            continue
        where = f"{path}:{number}"
        if kind == "p":
            if header or len(words) != 3 or words[0] not in _PROBLEM_KINDS:
                raise InputError(f"{where}: expected one line 'p edge VERTICES EDGES', not {brief(line)}")
            header = _numbers(words[1:], where)
        elif kind == "f":
            raise InputError(
                f"{where}: 'f' lines restrict a vertex's colours, which a plain graph cannot express"
            )
        elif kind not in ("e", "n"):
            raise InputError(f"{where}: expected a 'c', 'p', 'e' or 'n' line, not {brief(line)}")
        elif not header:
            raise InputError(f"{where}: the line 'p edge VERTICES EDGES' must come first")
        elif kind == "n":
            weighted = True
        else:
            one, other = _ends(words, header[0], where)
            edge_lines, weighted = edge_lines + 1, weighted or len(words) > 2
            if one == other:
                loops.append(f"{where}: dropped the self loop on vertex {one}")
            else:
                edges[min(one, other), max(one, other)] = None
    if not header:
        raise InputError(f"{path}: the line 'p edge VERTICES EDGES' is missing")
    # Some writers count each edge in both directions but list it once.
    if edge_lines < header[1] != 2 * edge_lines:
        raise InputError(
            f"{path}: the 'p' line promises {header[1]} edges, but there are {edge_lines}; is the file cut short?"
        )
    if loops:
        log.warning("%s%s", loops[0], f", and {len(loops) - 1} more such lines" if len(loops) > 1 else "")
    if weighted:
        log.warning("%s: the weights of vertices and edges are ignored", path)
    return graph_data(range(1, header[0] + 1), list(edges))


def _numbers(words: list[str], where: str) -> list[int]:
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise InputError(f"{where}: expected a whole number, not {brief(word)}")
    return [int(word) for word in words]


def _ends(words: list[str], vertices: int, where: str) -> list[int]:
    if len(words) not in (2, 3):
        raise InputError(f"{where}: an edge is written 'e U V'")
    ends = _numbers(words[:2], where)
    for end in ends:
        if not 1 <= end <= vertices:
            raise InputError(f"{where}: there is no vertex {end}; the 'p' line gives 1 to {vertices}")
    return ends
