"""What each global constraint means, given the values of its operands."""

from collections.abc import Sequence
from typing import Any

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.route_meanings import are_routes, is_circuit
from mtac_pipeline.language.evaluation.sequence_meanings import is_match, runs_are_at_least, runs_are_at_most
from mtac_pipeline.language.evaluation.store import Row, Store
from mtac_pipeline.language.evaluation.task_meanings import peak_load


def holds(node: s.Global, rows: Sequence[Row], arguments: Sequence[Any], store: Store) -> bool:
    """`rows` is what its parts generate, in order. An argument is an integer, or a collection's `Contents`."""
    match node:
        case s.DistinctRows():
            return len(set(rows)) == len(rows)
        case s.Circuit():
            return are_routes(rows, *arguments) if arguments else is_circuit(rows)
        case s.NoOverlap():
            return peak_load((start, length, 1) for start, length in rows) <= 1
        case s.Cumulative():
            return bool(peak_load(rows) <= arguments[0])
        case s.Matches():
            return is_match(node.pattern, arguments, [row[0] for row in rows])
        case s.Runs():
            test = runs_are_at_most if node.is_most else runs_are_at_least
            return test([row[0] for row in rows], arguments[0])
    raise TypeError(f"no meaning for {node!r}")
