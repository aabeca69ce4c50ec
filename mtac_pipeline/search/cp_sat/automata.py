"""Automata as CP-SAT's own constraint."""

from collections.abc import Callable
from typing import Any

from mtac_pipeline.constraints.automaton import Automata, automaton_of
from mtac_pipeline.csp.blocks import Row
from mtac_pipeline.csp.model import Csp


def write_automaton(target: Any, integer: Callable[[int], Any], row: Row, csp: Csp) -> None:
    """CP-SAT refuses an automaton with no move or no final state, which accepts no word."""
    moves, finals = automaton_of(row, csp)
    if len(moves) and len(finals):
        target.add_automaton(list(map(integer, row.variables)), 0, finals.tolist(), moves.tolist())
    else:
        target.add_bool_or([])


def for_counting(csp: Csp) -> Csp:
    """CP-SAT 9.15 can leave a literal of its own free in an automaton, and then lists a solution more than once."""
    return csp[Automata].decompose(csp.replacing(Automata.empty()))
