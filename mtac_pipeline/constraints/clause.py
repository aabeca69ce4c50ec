"""Clauses.

A clause watches two literals that are not false, and is looked at only when one of them becomes so.
Backtracking cannot make a literal false, so watches are never undone.
"""

from dataclasses import dataclass

from mtac_pipeline.clausal.encoder import ClauseBlock, Encoder
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import ManyTerms, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.atoms import codes_of, is_true, make_true
from mtac_pipeline.engine.state import NONE, Atoms, Context
from mtac_pipeline.jit.kernels import inlined, kernel
from mtac_pipeline.jit.records import Fixed, Scratch, constant_record
from mtac_pipeline.support.arrays import Ints, filled, zeros


@dataclass(frozen=True)
class Clauses(Kind, RaggedBlock):
    """At least one literal holds. An empty clause makes the CSP unsatisfiable."""

    literals: ManyTerms

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        return any(terms.read(literal, values) for literal in row.literals)

    def units(self) -> Ints:
        """The literals that are a clause by themselves."""
        return self.literals[self.start[:-1][self.length == 1]]

    def encode(self, encoder: Encoder) -> None:
        encoder.add(ClauseBlock(self.length, self.literals))


@constant_record
class ClauseRows(Rows):
    """Clause c has the watches 2c and 2c + 1."""

    start: Fixed
    item_code: Fixed
    watched: Scratch
    """By watch: its code."""
    first_watch: Scratch
    """By code: the head of a list that `next_watch` links."""
    next_watch: Scratch


def lay_out_clauses(csp: Csp, atoms: Atoms) -> ClauseRows:
    block, heads = csp[Clauses], filled(len(atoms.holds), NONE)
    code, watches = codes_of(atoms, block.literals), zeros(2 * len(block))
    return new_rows(ClauseRows, block, item_code=code, watched=watches, first_watch=heads, next_watch=watches)


@kernel
def _watch(clauses: ClauseRows, watch: int, code: int) -> None:
    clauses.watched[watch] = code
    clauses.next_watch[watch] = clauses.first_watch[code]
    clauses.first_watch[code] = watch


@kernel
def watch_clauses(state: Context, clauses: ClauseRows) -> bool:
    """Before any variable has reacted. A clause of one literal watches it twice."""
    state.search.work += clauses.count
    for clause in range(clauses.count):
        first, last = clauses.start[clause], clauses.start[clause + 1] - 1
        if last < first or (last == first and not make_true(state, clauses.item_code[first])):
            return False
        _watch(clauses, 2 * clause, clauses.item_code[first])
        _watch(clauses, 2 * clause + 1, clauses.item_code[last])
    return True


@inlined
def _replacement(state: Context, clauses: ClauseRows, clause: int, other: int) -> int:
    """A literal that is not false and not the other watch's, or NONE."""
    for item in range(clauses.start[clause], clauses.start[clause + 1]):
        code = clauses.item_code[item]
        if not is_true(state, code ^ 1) and code != other:
            return code
    return NONE


@inlined
def move_watches(state: Context, clauses: ClauseRows, falsified: int) -> bool:
    """Unit propagation. It is domain consistent if no variable is in a clause twice."""
    previous, watch = NONE, clauses.first_watch[falsified]
    while watch != NONE:
        following, other = clauses.next_watch[watch], clauses.watched[watch ^ 1]
        state.search.work += 3
        code = NONE
        if not is_true(state, other):
            code = _replacement(state, clauses, watch >> 1, other)
            if code == NONE and not make_true(state, other):
                state.search.culprit = clauses.first_constraint + (watch >> 1)
                return False
        if code == NONE:
            previous = watch
        else:
            if previous == NONE:
                clauses.first_watch[falsified] = following
            else:
                clauses.next_watch[previous] = following
            _watch(clauses, watch, code)
        watch = following
    return True
