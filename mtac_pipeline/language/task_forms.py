"""Reads the operands of `no_overlap` and `cumulative`."""

import ast
from dataclasses import replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.parser import Parser
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.types import ORDER

Parts = tuple[s.Generator, ...]


def no_overlap_operands(parser: Parser, arguments: list[ast.expr], place: Place) -> Parts:
    if len(arguments) != 1:
        example = "no_overlap((start[a], length[a]) for a in Task)"
        raise place.error(f"no_overlap() takes the tasks, as in {example}")
    return _tasks(parser, arguments[0], "no_overlap", ("start", "length"))


def cumulative_operands(
    parser: Parser, arguments: list[ast.expr], place: Place
) -> tuple[Parts, s.Expression]:
    if len(arguments) != 2:
        example = "cumulative(((start[a], length[a], demand[a]) for a in Task), capacity)"
        raise place.error(f"cumulative() takes the tasks and a capacity, as in {example}")
    parts = _tasks(parser, arguments[0], "cumulative", ("start", "length", "demand"))
    capacity, *demands = parser.aligned(
        [parser.number(arguments[1]), *(parser.as_number(part.elements[2]) for part in parts)]
    )
    pairs = zip(parts, demands, strict=True)
    return tuple(replace(part, elements=(*part.elements[:2], demand)) for part, demand in pairs), capacity


def _tasks(parser: Parser, node: ast.expr, function: str, fields: tuple[str, ...]) -> Parts:
    """A start may be whatever a length can be added to, such as a day of an ordered set."""
    parts = []
    for part in parser.parts_of(parser.collection(node), function):
        if len(part.elements) != len(fields):
            raise part.place.error(f"each task of {function}() is a tuple ({', '.join(fields)})")
        start, length, *demand = part.elements
        start, length = parser.aligned([start, parser.as_number(length)])
        end = parser.arithmetic("+", start, length, part.place)
        parser.agree(part.place, start.type, end.type, use=ORDER)
        parts.append(replace(part, elements=(start, length, *demand)))
    return tuple(parts)
