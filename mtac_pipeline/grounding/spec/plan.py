"""Orders a generator's clauses, and turns loops with filters into joins.

Clauses that cannot fail may move freely. One that can, such as an index that an earlier filter keeps in
range, stays after everything written before it and before everything written after it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import takewhile
from typing import cast

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.types import BOOLEAN, SEQUENCE


@dataclass(frozen=True)
class Loop:
    """Binds `targets` to each row of `source` whose `keys` equal the enclosing case's `probes`."""

    targets: tuple[str, ...]
    source: s.Collection
    keys: tuple[s.Expression, ...] = ()
    probes: tuple[s.Expression, ...] = ()


Step = Loop | s.Expression


@dataclass(frozen=True)
class _Option:
    loop: Loop
    replaces: tuple[s.Clause, ...]
    adds: tuple[s.Clause, ...] = ()
    """Tests that keep the targets in their loops' sets. They must run before any other."""
    lists_table: bool = False
    """Any other join with as many probes goes first, since it lists no whole table."""

    @property
    def merit(self) -> tuple[int, int]:
        probes = sum(bool(probe.free) for probe in self.loop.probes)
        return probes, 0 if self.lists_table else len(self.replaces)


def plan(generator: s.Generator) -> tuple[Step, ...]:
    if "plan" not in generator.notes:
        bound = set(generator.free)
        steps: list[Step] = []
        movable: list[s.Clause] = []
        for clause in s.conjuncts(generator.clauses):
            if clause.total:
                movable.append(clause)
                continue
            steps += _arrange(movable, bound)
            movable = []
            if isinstance(clause, s.For):
                bound.update(clause.targets)
            steps.append(Loop(clause.targets, clause.source) if isinstance(clause, s.For) else clause)
        generator.notes["plan"] = (*steps, *_arrange(movable, bound))
    return generator.notes["plan"]


def in_written_order(generator: s.Generator) -> s.Generator:
    """A copy whose plan gives the cases in the order of the loops as written. Only equalities become joins."""
    bound, steps, pending = set(generator.free), list[Step](), list(s.conjuncts(generator.clauses))
    while pending:
        step = pending.pop(0)
        if isinstance(step, s.For):
            tests = takewhile(lambda one: one.total and isinstance(one, s.Expression), pending)
            option = _by_equalities(step, cast(list[s.Expression], list(tests)) if step.total else [], bound)
            pending = [clause for clause in pending if clause not in option.replaces]
            bound.update(step.targets)
        steps.append(option.loop if isinstance(step, s.For) else step)
    ordered = replace(generator)
    ordered.notes["plan"] = tuple(steps)
    return ordered


@lru_cache(maxsize=16)
def counts_on_lists(spec: Spec) -> bool:
    """Whether the order of a list under `let` may matter, as an axis or in a sequence. A join would change it."""
    axes = {axis for one in spec.declarations.values() for axis in getattr(one, "axes", ())}
    values = (getattr(spec.declarations[axis], "value", None) for axis in axes)
    return any(one.use == SEQUENCE for one in spec.agreements) or any(
        isinstance(value, s.NamedSet) or (isinstance(value, s.Listing) and not value.distinct)
        for value in values
    )


def as_written(rows: s.Collection) -> s.Collection:
    if not isinstance(rows, s.Listing) or rows.distinct:
        return rows
    if "as written" not in rows.notes:
        parts = []
        for part in rows.parts:
            loops = (
                replace(one, source=as_written(one.source)) if isinstance(one, s.For) else one
                for one in part.clauses
            )
            parts.append(in_written_order(replace(part, clauses=tuple(loops))))
        rows.notes["as written"] = replace(rows, parts=tuple(parts))
    return rows.notes["as written"]


def _arrange(pending: list[s.Clause], bound: set[str]) -> list[Step]:
    steps: list[Step] = []
    while True:
        ready = [c for c in pending if not isinstance(c, s.For) and not c.dynamic and c.free <= bound]
        steps += ready
        pending = [clause for clause in pending if clause not in ready]
        loops = [clause for clause in pending if isinstance(clause, s.For) and clause.free <= bound]
        tests = [clause for clause in pending if not isinstance(clause, s.For)]
        if not loops:
            # Only filters on decisions are left. They come last, when the fewest cases remain.
            return [*steps, *tests]
        options = [_by_equalities(loop, tests, bound) for loop in loops]
        options += filter(None, (_by_relation(test, loops, bound) for test in tests))
        options += filter(None, (_by_table(test, loops, bound) for test in tests))
        best = max(options, key=lambda option: option.merit)
        steps.append(best.loop)
        bound.update(best.loop.targets)
        pending = [*best.adds, *(clause for clause in pending if clause not in best.replaces)]


def _by_equalities(loop: s.For, tests: list[s.Expression], bound: set[str]) -> _Option:
    """`for t in Task if machine[t] == m` looks the tasks up by machine."""
    matches = [
        (test, key, probe)
        for test in tests
        if isinstance(test, s.Compare) and test.operator == "==" and not test.dynamic and not loop.free
        for key, probe in ((test.left, test.right), (test.right, test.left))
        if key.free and key.free <= set(loop.targets) and probe.free <= bound
    ]
    used, keys, probes = zip(*matches, strict=True) if matches else ((), (), ())
    return _Option(Loop(loop.targets, loop.source, keys, probes), (loop, *used))


def _by_table(test: s.Expression, loops: list[s.For], bound: set[str]) -> _Option | None:
    """`for j in Job for t in Step if machine[j, t] == m` looks the table's cells up by value."""
    if not isinstance(test, s.Compare) or test.operator != "==" or test.dynamic:
        return None
    for key, probe in ((test.left, test.right), (test.right, test.left)):
        if isinstance(key, s.Lookup) and len(key.free) > 1 and probe.free and probe.free <= bound:
            names = [index.name if isinstance(index, s.Local) else None for index in key.indices]
            cells = set(zip(names, key.axes, strict=True))
            own = tuple(
                loop
                for loop in loops
                if isinstance(loop.source, s.NamedSet) and (loop.targets[0], loop.source.name) in cells
            )
            if len(own) == len(names) and all(len(loop.targets) == 1 for loop in own):
                targets = tuple(loop.targets[0] for loop in own)
                rows = s.Generator(
                    tuple(s.Local(name, place=key.place) for name in targets), own, place=key.place
                )
                columns = tuple(loop.source.columns[0] for loop in own)
                source = s.Listing((rows,), False, place=key.place, columns=columns)
                return _Option(Loop(targets, source, (key,), (probe,)), (*own, test), lists_table=True)
    return None


def _by_relation(test: s.Expression, loops: list[s.For], bound: set[str]) -> _Option | None:
    """`for e in Edge if (e, v) in endpoint` runs over the tuples of `endpoint` that hold v."""
    if not isinstance(test, s.Member) or test.negated or test.dynamic:
        return None
    if not isinstance(test.collection, s.NamedSet) or len(test.items) == 1:
        return None
    unbound = {
        loop.targets[0]: loop
        for loop in loops
        if len(loop.targets) == 1 and (not isinstance(loop.source, s.Listing) or loop.source.distinct)
    }
    targets, keys, probes = [], [], []
    replaces: list[s.Clause] = [test]
    adds: list[s.Clause] = []
    for position, (item, column) in enumerate(zip(test.items, test.collection.columns, strict=True)):
        if item.free <= bound:
            targets.append(f"<{position}>")
            keys.append(s.Local(targets[-1], place=item.place))
            probes.append(item)
        elif isinstance(item, s.Local) and item.name in unbound:
            loop = unbound.pop(item.name)
            targets.append(item.name)
            replaces.append(loop)
            if not (isinstance(loop.source, s.NamedSet) and loop.source.name in column.within):
                adds.append(s.Member((item,), loop.source, False, place=item.place, type=BOOLEAN))
        else:
            return None
    return _Option(Loop(tuple(targets), test.collection, tuple(keys), tuple(probes)), (*replaces,), (*adds,))
