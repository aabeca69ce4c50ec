"""Posts a loop's many clauses on one pair of decisions as one table, without ever listing the clauses.

In `all(x[d] != s or x[d + 1] != t for d in Day for s, t in barred)` the loop over `d` picks the pair, and the other
only picks values. That one runs once, and all the pairs share the table that it gives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.csp.terms import TRUE
from mtac_pipeline.grounding.spec.data import Cases
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.tables import add_truth_tables
from mtac_pipeline.language import syntax as s
from mtac_pipeline.support.arrays import Ints, Mask, run_heads, tally
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.index import KeyIndex

Alternative = tuple[s.Expression, bool]

_MOST_TUPLES = 2**16
_AT_ONCE = 2**21
"""Entries of truth tables."""
_ENTRIES_PER_CLAUSE, _SPARE_ENTRIES = 32, 2**21
"""The truth tables are filled only if that is about as quick as listing the clauses."""


@dataclass(frozen=True)
class _Split:
    scope: list[s.Decision]
    pairs: s.Generator
    """The loops that say which two decisions are meant."""
    values: s.Generator
    """The other loops."""
    alternatives: list[Alternative]
    context: list[str]
    """The loop variables on which the table depends."""


def alternatives(parts: Sequence[Alternative]) -> Iterator[Alternative]:
    """Expressions, one of which is to have its given truth, with those that are alternatives themselves opened up."""
    for expression, truth in parts:
        match expression:
            case s.Not(operand):
                yield from alternatives([(operand, not truth)])
            case s.Logical(word, operands) if (word == "or") == truth:
                yield from alternatives([(operand, truth) for operand in operands])
            case _:
                yield expression, truth


def post_merged(decisions: Decisions, part: s.Generator, frame: Frame) -> bool:
    """Every case of the generator must hold. False, with nothing posted, if tables do not suit it."""
    if "merged" not in part.notes:
        part.notes["merged"] = _split(part)
    split: _Split | None = part.notes["merged"]
    if not split:
        return False
    domain = decisions.families[split.scope[0].name].domain
    if not 4 < len(domain) ** 2 <= _MOST_TUPLES:
        return False
    data, axis = decisions.data, np.asarray(domain)
    try:
        pairs = data.expand(split.pairs, frame).frame
        if not pairs.size:
            return False
        variables = [decisions.variables(decision, pairs) for decision in split.scope]
        context = {name: pairs.columns[name] for name in split.context}
        heads, number = KeyIndex(list(context.values()), pairs.size).distinct()
        cases = data.expand(split.values, Frame(pairs.size, context).take(heads))
        clauses = int(tally(cases.owner, len(heads))[number].sum())
        entries = max(cases.frame.size, len(heads)) * len(axis) ** 2
        if clauses <= pairs.size or entries > _ENTRIES_PER_CLAUSE * clauses + _SPARE_ENTRIES:
            return False
        data.spend(len(heads) * len(axis) ** 2, part.place)
        barred = _barred(decisions, split, cases, len(heads), axis)
    except InputError:
        # A filter or an earlier operand may keep that case from being reached. The general route respects that.
        return False
    finally:
        decisions.pinned = {}
    first, count = add_truth_tables(decisions.builder, [axis, axis], barred)
    decisions.builder.add_tables(variables, first[number], count[number], allowed=False)
    return True


def _barred(decisions: Decisions, split: _Split, cases: Cases, tables: int, axis: Ints) -> Mask:
    """By table and pair of values: whether some case fails."""
    size = len(axis)
    barred, stride = np.zeros((tables, size * size), dtype=np.bool_), _AT_ONCE // size**2
    decisions.pinned = {decision: f"<decision {at}>" for at, decision in enumerate(split.scope)}
    for first in range(0, cases.frame.size, stride):
        rows = np.arange(first, min(first + stride, cases.frame.size))
        fails, owner = np.ones((len(rows), size, size), dtype=np.bool_), cases.owner[rows]
        for test, truth in split.alternatives:
            # A test is tried only on the values of the decisions that it reads.
            axes = [axis if decision in test.walk() else axis[:1] for decision in split.scope]
            grids = zip(decisions.pinned.values(), np.meshgrid(*axes, indexing="ij"), strict=True)
            columns = {name: np.tile(grid.ravel(), len(rows)) for name, grid in grids}
            tried = cases.frame.take(rows.repeat(len(axes[0]) * len(axes[1]))).extend(columns)
            holds = decisions.literals(test, tried) == TRUE
            fails &= (holds != truth).reshape(len(rows), *map(len, axes))
        heads = run_heads(owner).nonzero()[0]
        barred[owner[heads]] |= np.logical_or.reduceat(fails.reshape(len(rows), -1), heads)
    return barred


def _split(part: s.Generator) -> _Split | None:
    clauses, filters = part.split_clauses()
    options = list(alternatives([*((test, False) for test in filters), (part.element, True)]))
    nodes = [node for test, _ in options for node in test.walk() if node.dynamic]
    scope = list(dict.fromkeys(node for node in nodes if isinstance(node, s.Decision)))
    if len(scope) != 2 or scope[0].name != scope[1].name or not all(map(_only_names_values, nodes)):
        return None
    if any(isinstance(clause, s.For) and clause.dynamic for clause in part.clauses):
        return None
    picking = set(scope[0].free | scope[1].free | part.free)
    for clause in reversed(clauses):
        if isinstance(clause, s.For) and picking.intersection(clause.targets):
            picking.update(clause.free, clause.targets)
    picks = [picking.issuperset(one.targets if isinstance(one, s.For) else one.free) for one in clauses]
    outer, inner = (
        tuple(clause for clause, own in zip(clauses, picks, strict=True) if own == side)
        for side in (True, False)
    )
    # What can fail must meet every case that it would have met in its written place.
    is_put_off = (not picks[at] and any(picks[at:]) for at, one in enumerate(clauses) if not one.total)
    if not inner or any(is_put_off):
        return None
    place = part.place
    blank = s.Number(0, place=place)
    tests = tuple(
        test.rewrite(lambda node: blank if isinstance(node, s.Decision) else None) for test, _ in options
    )
    values = s.Generator(tests, inner, place=place)
    return _Split(scope, s.Generator((blank,), outer, place=place), values, options, sorted(values.free))


def _only_names_values(node: s.Node) -> bool:
    """Whether the node at most asks which value a decision has. An order or arithmetic is structure worth keeping."""
    match node:
        case s.Decision():
            return node.is_direct
        case s.Compare(operator, left, right) if isinstance(left, s.Decision) or isinstance(
            right, s.Decision
        ):
            return operator in ("==", "!=") and not (left.dynamic and right.dynamic)
        case s.Member(items, s.NamedSet()):
            return all(isinstance(item, s.Decision) or not item.dynamic for item in items)
        case s.Compare() | s.Not() | s.Logical() | s.Arithmetic("+" | "*"):
            return not any(isinstance(child, s.Decision) for child in node.children)
    return False
