"""What is left of a CSP within a box, as a small CSP of its own."""

from dataclasses import replace

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears, Sums
from mtac_pipeline.constraints.order import Orders
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import RaggedBlock
from mtac_pipeline.csp.model import Csp, Entries, Family, Kind
from mtac_pipeline.search.lns.box import Box
from mtac_pipeline.support.arrays import Ints, Mask, lengths_of, starts


def reduced_to(csp: Csp, box: Box) -> tuple[Csp, Ints]:
    """The box must be a fixpoint of propagation that leaves a decision open. Gives too the decisions that remain, in order.

    A kind that says for itself which variables it reads is kept whole, and then so are all the variables, within the box.
    """
    boxed = replace(csp, low=box.low, high=box.high)
    boxed = boxed.replacing(*(_open_rows(block, boxed, box) for block in csp.blocks.values()))
    is_kept = np.full(len(csp.low), not all(map(_has_plain_scopes, boxed.blocks)))
    is_kept[: csp.decisions_end] |= (box.low < box.high)[: csp.decisions_end]
    is_kept[[terms.ZERO, csp.goal]] = True
    for block in boxed.blocks.values():
        for _, variables in block.scopes(boxed):
            is_kept[variables] = True
    number = (is_kept.cumsum() - 1) * is_kept
    decisions = is_kept[: csp.decisions_end].nonzero()[0][1:]
    families = tuple(
        Family("", first, 1, (), box.values(variable), None)
        for first, variable in enumerate(decisions.tolist(), start=1)
    )
    blocks = {kind: _renumbered(block, number) for kind, block in boxed.blocks.items()}
    reads_entries = Elements in blocks or is_kept.all()
    entries = Entries(number[csp.entries.variable], csp.entries.offset) if reads_entries else Entries.empty()
    low, high, goal = box.low[is_kept], box.high[is_kept], int(number[csp.goal])
    left = replace(csp, low=low, high=high, families=families, blocks=blocks, entries=entries, goal=goal)
    return left, decisions


def _has_plain_scopes(kind: type[Kind]) -> bool:
    return kind.scopes is Kind.scopes or kind is Elements


def _open_rows(block: Kind, csp: Csp, box: Box) -> Kind:
    """Without the constraints that hold throughout the box, as far as is quick to tell."""
    if isinstance(block, Clauses):
        return _open_clauses(block, box)
    if isinstance(block, Linears | Cardinalities):
        return _open_sums(block, box)
    if isinstance(block, AllDifferent):
        return _open_differences(block, box)
    if not _has_plain_scopes(type(block)):
        return block
    is_open = np.zeros(len(block), dtype=np.bool_)
    for rows, variables in block.scopes(csp):
        is_open[rows[box.low[variables] < box.high[variables]]] = True
    if isinstance(block, Orders):
        is_open &= box.high[block.first] + block.gap > box.low[block.second]
        is_open &= box.high[block.second] + block.other_gap > box.low[block.first]
    if isinstance(block, RaggedBlock):
        return block.where(is_open)
    return type(block)(**{name: column[is_open] for name, column in block.arrays().items()})


def _row_totals(block: RaggedBlock, numbers: Ints | Mask) -> Ints:
    """The running total may wrap round, which leaves its differences exact."""
    return lengths_of(starts(numbers.astype(np.int64, copy=False))[block.start])


def _open_clauses(clauses: Clauses, box: Box) -> Clauses:
    is_fixed = (box.low == box.high)[terms.variable(clauses.literals)]
    clauses = clauses.where(_row_totals(clauses, is_fixed) < clauses.length)
    least, most = box.extremes(clauses.literals)
    is_open = _row_totals(clauses, least) == 0
    return Clauses(
        _row_totals(clauses, most)[is_open], clauses.literals[is_open.repeat(clauses.length) & (most == 1)]
    )


def _open_sums(sums: Sums, box: Box) -> Sums:
    least, most = box.extremes(sums.terms)
    is_free, ends = least < most, (least * sums.coefficients, most * sums.coefficients)
    low, high = _row_totals(sums, np.minimum(*ends)), _row_totals(sums, np.maximum(*ends))
    holds = np.choose(
        sums.relation,
        [
            high <= sums.bound,
            low >= sums.bound,
            (low == sums.bound) & (high == sums.bound),
            (low > sums.bound) | (high < sums.bound),
        ],
    )
    must_apply, may_apply = box.extremes(sums.condition)
    is_open = ~holds & (may_apply == 1)
    items = is_free & is_open.repeat(sums.length)
    return type(sums)(
        _row_totals(sums, is_free)[is_open],
        sums.terms[items],
        sums.coefficients[items],
        sums.relation[is_open],
        (sums.bound - _row_totals(sums, ends[0] * ~is_free))[is_open],
        np.where(must_apply == 1, terms.TRUE, sums.condition)[is_open],
    )


def _open_differences(rows: AllDifferent, box: Box) -> AllDifferent:
    """A fixed variable can go where the box has its value as a hole in all the others: in narrow decisions."""
    is_free = box.low[rows.variables] < box.high[rows.variables]
    is_vague = is_free & ~box.is_listed[rows.variables]
    items = is_free | (_row_totals(rows, is_vague) > 0).repeat(rows.length)
    left = AllDifferent(_row_totals(rows, items), rows.variables[items], rows.offsets[items])
    return left.where(left.length > 1)


def _renumbered(block: Kind, number: Ints) -> Kind:
    changed = {name: number[getattr(block, name)] for name in block.fields_with("variable")}
    for name in block.fields_with("term"):
        items = getattr(block, name)
        variables = terms.variable(items)
        changed[name] = items + ((number[variables] - variables) << terms.VARIABLE_SHIFT)
    return replace(block, **changed)
