"""Reads the operands of `circuit` and `routes`."""

import ast
from dataclasses import replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.parser import Parser
from mtac_pipeline.language.source import Place

_CIRCUIT = "circuit() takes the successor of each element, as in circuit(next[p] for p in Place)"
_ROUTES = (
    "routes() takes successors and depots, as in routes((next[s] for s in Stop), Depot); or demands and "
    "a capacity too, as in routes(((next[s], demand[s]) for s in Stop), Depot, capacity)"
)


def circuit_operands(parser: Parser, arguments: list[ast.expr], place: Place) -> tuple[s.Generator, ...]:
    if len(arguments) != 1:
        raise place.error(_CIRCUIT)
    return _stops(parser, arguments[0], 1, _CIRCUIT)


def routes_operands(
    parser: Parser, arguments: list[ast.expr], place: Place
) -> tuple[tuple[s.Generator, ...], s.Collection, s.Expression | None]:
    if len(arguments) not in (2, 3):
        raise place.error(_ROUTES)
    parts, depots = _stops(parser, arguments[0], len(arguments) - 1, _ROUTES), parser.collection(arguments[1])
    if depots.dynamic or len(depots.columns) > 1:
        raise depots.place.error("the depots must be a set of single values that the data alone give")
    for part in parts:
        parser.agree(depots.place, depots.columns[0], part.elements[0].type)
    if len(arguments) == 2:
        return parts, depots, None
    amounts = [*(part.elements[2] for part in parts), parser.value(arguments[2])]
    *demands, capacity = parser.aligned(list(map(parser.as_number, amounts)))
    pairs = zip(parts, demands, strict=True)
    return tuple(replace(part, elements=(*part.elements[:2], one)) for part, one in pairs), depots, capacity


def _stops(parser: Parser, operand: ast.expr, width: int, usage: str) -> tuple[s.Generator, ...]:
    """Each row begins with its stop: the loop's element, or in a written-out list its position."""
    if not isinstance(operand, ast.GeneratorExp | ast.ListComp | ast.List):
        raise parser.tree.place(operand).error(usage)
    source, parts = parser.collection(operand), []
    assert isinstance(source, s.Listing)
    for position, part in enumerate(source.parts):
        loops = [clause for clause in part.clauses if isinstance(clause, s.For)]
        if len(part.elements) != width:
            raise part.place.error(usage)
        if sum(len(loop.targets) for loop in loops) > 1:
            raise part.place.error("successors take one loop with one variable, whose values are the stops")
        stop: s.Expression = s.Number(position, place=part.place)
        if loops:
            stop = s.Local(loops[0].targets[0], place=loops[0].place, type=loops[0].source.columns[0])
        parser.agree(part.element.place, part.element.type, stop.type)
        parts.append(replace(part, elements=(stop, *part.elements)))
    return tuple(parts)
