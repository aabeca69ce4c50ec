"""Successors that form one circuit, or routes through depots."""

from dataclasses import dataclass, replace

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import differences
from mtac_pipeline.constraints.maximum import Maxima
from mtac_pipeline.constraints.reified_sum import ReifiedSums
from mtac_pipeline.constraints.rows import Rows, new_rows
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.blocks import ManyNumbers, ManyVariables, RaggedBlock, Row
from mtac_pipeline.csp.model import Csp, Entries, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.engine.domains import confine, is_possible, remove
from mtac_pipeline.engine.state import NONE, Context
from mtac_pipeline.jit.kernels import kernel
from mtac_pipeline.jit.records import Fixed, Scratch, constant_record
from mtac_pipeline.support.arrays import Ints, filled, join, owners, spans, starts, tally, zeros
from mtac_pipeline.support.index import KeyIndex

OPTIONAL, REQUIRED, DEPOT = range(3)
"""The roles of a stop."""


@dataclass(frozen=True)
class Circuits(Kind, RaggedBlock):
    """The items are stops, numbered from 0. Variable + offset is the stop that follows, and no two are the same.

    A stop that follows itself is left out, which a required one may not be. Every longer cycle passes a depot; or if
    there are no depots, there is at most one such cycle. The bounds keep each variable + offset among the stops, and
    no variable is the constant zero.
    """

    variables: ManyVariables
    offsets: ManyNumbers
    roles: ManyNumbers
    is_implied: Ints
    """Whether the other constraints say as much, so that a back end without circuits loses nothing."""

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        following = [values[one] + offset for one, offset in zip(row.variables, row.offsets, strict=True)]
        if sorted(following) != list(range(len(following))):
            return False
        left = {stop for stop, after in enumerate(following) if after != stop or row.roles[stop] == REQUIRED}
        depots = [stop for stop, role in enumerate(row.roles) if role == DEPOT]
        for stop in depots or sorted(left)[:1]:
            while stop in left and following[stop] != stop:
                left.remove(stop)
                stop = following[stop]
        return not left

    def decompose(self, csp: Csp) -> Csp:
        """Walks from the depots must pass, before they are back at one, as many stops as are not left out."""
        rows = self.where(self.is_implied == 0)
        if not len(rows):
            return csp
        row, stop = owners(rows.length), spans(zeros(len(rows)), rows.length)
        is_on = terms.pack(rows.variables, terms.NOT_EQUAL, stop - rows.offsets)
        is_depot, required = rows.roles == DEPOT, is_on[rows.roles == REQUIRED]
        is_rootless = tally(row[is_depot], len(rows)) == 0
        # With no depot, the one walk starts from the last stop that is not left out.
        walk_row, lone = join([row[is_depot], is_rootless.nonzero()[0]]), is_rootless[row]
        depots = int(is_depot.sum())
        csp, origin = csp.with_variables(zeros(len(walk_row)), rows.length[walk_row] - 1)
        origins = Maxima(
            join([filled(depots, 1), rows.length[is_rootless]]),
            join([terms.values_of(zeros(depots)), is_on[lone]]),
            join([filled(depots, 1), stop[lone]]),
            join([stop[is_depot], zeros(int(lone.sum()))]),
            origin,
        )
        csp, walk, is_over = _with_walks(csp.adding(origins), rows, walk_row, origin, depots)
        owner = join([walk_row[walk], row[~is_depot]])
        counted = join([terms.is_one(is_over), is_on[~is_depot]])[owner.argsort(kind="stable")]
        length, most = tally(owner, len(rows)), tally(walk_row[walk], len(rows)) + is_rootless
        at_most, always = filled(len(rows), model.AT_MOST), filled(len(rows), terms.TRUE)
        return csp.adding(
            Cardinalities(length, counted, filled(len(counted), 1), at_most, most, always).where(length > 0),
            _unstated(AllDifferent(rows.length, rows.variables, rows.offsets), csp[AllDifferent]),
            Clauses(filled(len(required), 1), required),
        )


def outside(rows: AllDifferent, successors: Ints) -> AllDifferent:
    """The all-differents that do not follow from the successors being a permutation."""
    owner = owners(rows.length)
    number = KeyIndex([owner, rows.variables], len(owner)).distinct()[1]
    is_other = ~np.isin(rows.variables, successors) | (rows.offsets != rows.offsets[rows.start[owner]])
    return rows.where(tally(owner[is_other | (tally(number, 0)[number] > 1)], len(rows)) > 0)


def _unstated(wanted: AllDifferent, stated: AllDifferent) -> AllDifferent:
    known = {(*row.variables, *row.offsets) for row in stated.rows()}
    is_new = np.array([(*row.variables, *row.offsets) not in known for row in wanted.rows()])
    return wanted.where(is_new & (wanted.length > 1))


def _with_walks(csp: Csp, rows: Circuits, row: Ints, origin: Ints, depots: int) -> tuple[Csp, Ints, Ints]:
    """For each step of each walk: the walk, and a variable for its being over. The first `depots` walks end at any depot."""
    steps = rows.length[row] - 1
    walk, is_first = owners(steps), spans(zeros(len(row)), steps) == 0
    size, base = len(walk), len(csp.entries) + rows.start[row[walk]]
    flags = Entries(zeros(len(rows.roles)), (rows.roles == DEPOT).astype(np.int64))
    csp = replace(csp, entries=Entries.merge([csp.entries, Entries(rows.variables, rows.offsets), flags]))
    csp, at = csp.with_variables(zeros(size), steps[walk])
    csp, is_back = csp.with_variables(zeros(size), filled(size, 1))
    csp, is_over = csp.with_variables(zeros(size), filled(size, 1))
    end = starts(steps)[depots]
    csp = csp.adding(
        Elements(np.where(is_first, origin[walk], at - 1), base, at),
        ReifiedSums(*differences(origin[walk[end:]], at[end:]), zeros(size - end), is_back[end:]),
    )
    either = np.stack([np.where(is_first, is_back, is_over - 1), is_back], axis=1).ravel()
    csp = csp.adding(
        Elements(at[:end], base[:end] + len(flags), is_back[:end]),
        Maxima(filled(size, 2), terms.values_of(either), filled(2 * size, 1), zeros(2 * size), is_over),
    )
    return csp, walk, is_over


@constant_record
class CircuitRows(Rows):
    start: Fixed
    variables: Fixed
    offsets: Fixed
    roles: Fixed
    has_depots: Fixed
    following: Scratch
    """These three are working room for one circuit: each stop's settled neighbours, and whether it cannot be left out."""
    preceding: Scratch
    is_on: Scratch


def lay_out_circuits(csp: Csp) -> CircuitRows:
    block = csp[Circuits]
    room = dict.fromkeys(("following", "preceding", "is_on"), zeros(int(block.length.max())))
    has_depots = tally(owners(block.length)[block.roles == DEPOT], len(block))
    return new_rows(CircuitRows, block, has_depots=has_depots, **room)


@kernel
def propagate_circuit(state: Context, rows: CircuitRows, row: int) -> bool:
    """A required stop does not follow itself, and a path of settled successors does not close too soon.

    That is without a depot; or if there are none, without a stop that cannot be left out. Once the one circuit is
    closed, the other stops are left out. Equal successors fail, but are left to an all-different to prevent.
    """
    domains, first, count = state.domains, rows.start[row], rows.start[row + 1] - rows.start[row]
    state.search.work += 2 * count
    on_tour = 0
    for stop in range(count):
        rows.preceding[stop] = NONE
    for stop in range(count):
        variable, offset = rows.variables[first + stop], rows.offsets[first + stop]
        if rows.roles[first + stop] == REQUIRED and not remove(state, variable, stop - offset):
            return False
        rows.is_on[stop] = 0 if is_possible(domains, variable, stop - offset) else 1
        on_tour += rows.is_on[stop]
        rows.following[stop] = NONE
        if domains.low[variable] == domains.high[variable]:
            rows.following[stop] = domains.low[variable] + offset
            if rows.preceding[rows.following[stop]] != NONE:
                return False
            rows.preceding[rows.following[stop]] = stop
    # The paths come first, so that only cycles are left for the second turn.
    for turn in range(2):
        for head in range(count):
            is_start = rows.following[head] != NONE and (turn == 1 or rows.preceding[head] == NONE)
            if is_start and rows.following[head] != head and not _follow(state, rows, row, head, on_tour):
                return False
    return True


@kernel
def _follow(state: Context, rows: CircuitRows, row: int, head: int, on_tour: int) -> bool:
    """Along one path or cycle, which it erases from `following`."""
    first, stop, passed, depots = rows.start[row], head, 0, 0
    while rows.following[stop] != NONE:
        passed += rows.is_on[stop]
        depots += rows.roles[first + stop] == DEPOT
        after = rows.following[stop]
        rows.following[stop], rows.is_on[stop] = NONE, NONE - head
        stop = after
    if stop != head:
        if rows.has_depots[row]:
            may_close = depots > 0 or rows.roles[first + stop] == DEPOT
        else:
            may_close = passed + rows.is_on[stop] == on_tour
        return may_close or remove(state, rows.variables[first + stop], head - rows.offsets[first + stop])
    if rows.has_depots[row]:
        return depots > 0
    for other in range(rows.start[row + 1] - first):
        own = other - rows.offsets[first + other]
        if rows.is_on[other] != NONE - head and not confine(state, rows.variables[first + other], own, own):
            return False
    return True
