"""Reads the calls that state global constraints."""

import ast

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.parser import Parser
from mtac_pipeline.language.route_forms import circuit_operands, routes_operands
from mtac_pipeline.language.sequence_forms import read_matches, read_runs
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.task_forms import cumulative_operands, no_overlap_operands
from mtac_pipeline.language.types import BOOLEAN

GLOBALS: tuple[str, ...] = (
    "circuit",
    "routes",
    "no_overlap",
    "cumulative",
    "matches",
    "runs_at_most",
    "runs_at_least",
)
"""A spec's own definition with one of these names comes first."""


def read_global(parser: Parser, name: str, arguments: list[ast.expr], place: Place) -> s.Expression | None:
    """None if the call is no global constraint."""
    match name, arguments:
        case "alldifferent", [operand] if _holds_tuples(operand):
            return s.DistinctRows(
                parser.parts_of(parser.collection(operand), name), place=place, type=BOOLEAN
            )
        case "circuit", _:
            return s.Circuit(circuit_operands(parser, arguments, place), place=place, type=BOOLEAN)
        case "routes", _:
            return s.Routes(*routes_operands(parser, arguments, place), place=place, type=BOOLEAN)
        case "no_overlap", _:
            return s.NoOverlap(no_overlap_operands(parser, arguments, place), place=place, type=BOOLEAN)
        case "cumulative", _:
            return s.Cumulative(*cumulative_operands(parser, arguments, place), place=place, type=BOOLEAN)
        case "matches", _:
            return s.Matches(*read_matches(parser, arguments, place), place=place, type=BOOLEAN)
        case "runs_at_most" | "runs_at_least", _:
            return s.Runs(*read_runs(parser, name, arguments, place), place=place, type=BOOLEAN)
    return None


def _holds_tuples(node: ast.expr) -> bool:
    match node:
        case (
            ast.GeneratorExp(elt=row)
            | ast.ListComp(elt=row)
            | ast.List(elts=[row, *_])
            | ast.Tuple(elts=[row, *_])
        ):
            return isinstance(row, ast.Tuple) and len(row.elts) > 1
    return False
