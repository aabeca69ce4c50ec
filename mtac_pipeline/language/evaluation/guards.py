"""Reads from the syntax what a loop's case must satisfy to matter, so that the checker can leave out the others.

A case may be left out only if its evaluation would have stopped at a false guard, with no error before that.
So guards are kept in the order of evaluation, each with the parts of it that can fail.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from mtac_pipeline.language import syntax as s

Names = frozenset[str]
Terms = tuple[tuple[int, s.Expression], ...]
"""A sum of multiples."""


@dataclass(frozen=True)
class Guard:
    """The sum of the terms, compared with zero by `==`, `!=`, `<` or `<=`."""

    terms: Terms
    operator: str

    @property
    def membership(self) -> s.Member | None:
        """The test, if the guard says that a row is in a named relation."""
        match self.terms:
            case [(1, s.Member(collection=s.NamedSet()) as test)]:
                return test if self.operator == ("==" if test.negated else "!=") else None
        return None

    @property
    def parts(self) -> list[s.Expression]:
        return list(test.items) if (test := self.membership) else [node for _, node in self.terms]

    def split(self, targets: Names) -> tuple[Terms, Terms]:
        """The terms that use one of the targets, and the others."""
        return (
            tuple(term for term in self.terms if term[1].free & targets),
            tuple(term for term in self.terms if not term[1].free & targets),
        )


def free_in(nodes: Iterable[s.Node]) -> Names:
    return Names().union(*(node.free for node in nodes))


def _terms(node: s.Expression, factor: int) -> Terms:
    match node:
        case s.Arithmetic("+" | "-" as symbol, left, right):
            return _terms(left, factor) + _terms(right, factor if symbol == "+" else -factor)
        case s.Arithmetic("*", s.Number(times), other) | s.Arithmetic("*", other, s.Number(times)):
            return _terms(other, factor * times)
        case s.Negate(operand):
            return _terms(operand, -factor)
    return ((factor, node),)


def _has_value(nodes: Iterable[s.Expression]) -> list[Guard]:
    """Guards that hold unless they fail."""
    return [Guard(((0, part),), "==") for node in nodes for _, part in _terms(node, 1) if not part.total]


def _compared(left: s.Expression, operator: str, right: s.Expression) -> list[Guard]:
    if operator[0] == ">":
        return _compared(right, s.MIRRORED[operator], left)
    if operator[0] == "<" and isinstance(left, s.Absolute):
        return [Guard(_terms(left.operand, sign) + _terms(right, -1), operator) for sign in (1, -1)]
    return [Guard(_terms(left, 1) + _terms(right, -1), operator)]


def guards_of(node: s.Expression, truth: bool) -> list[Guard]:
    """What holds if the condition comes to `truth`. For a number, true means other than zero."""
    match node:
        case s.Not(operand):
            return guards_of(operand, not truth)
        case s.Logical(word, operands) if (word == "and") == truth:
            return [guard for operand in operands for guard in guards_of(operand, truth)]
        case s.Compare(operator, left, right):
            return _compared(left, operator if truth else s.OPPOSITE[operator], right)
        case s.Member([item], s.Range(start, stop, s.Number(1)), negated) if negated != truth:
            return [*_has_value([stop]), *_compared(start, "<=", item), *_compared(item, "<", stop)]
        case s.Conditional(condition, then, s.Number(value)) if bool(value) != truth:
            return guards_of(condition, True) + guards_of(then, truth)
        case s.Conditional(condition, s.Number(value), otherwise) if bool(value) != truth:
            return guards_of(condition, False) + guards_of(otherwise, truth)
        case s.Arithmetic("*", left, right) if truth:
            # Both factors are evaluated, whatever the first comes to.
            if left.total or right.total:
                first, second = (left, right) if right.total else (right, left)
                return guards_of(first, True) + guards_of(second, True)
            first, second = (right, left) if left.type.boolean else (left, right)
            return _has_value([first]) + guards_of(second, True)
    return [Guard(((1, node),), "!=" if truth else "==")]


def guards_after(clauses: Sequence[s.Clause], last: Sequence[Guard]) -> list[Guard]:
    """Those of the clauses and then `last`, as far as a loop whose source can fail."""
    found: list[Guard] = []
    for clause in clauses:
        if isinstance(clause, s.Expression):
            found += guards_of(clause, True)
        elif not clause.total:
            return found
    return [*found, *last]


@dataclass
class Sieve:
    """A loop's guards, sorted by what they depend on. The loop's rows are indexed once for each `context`."""

    context: Names
    outer: list[Guard] = field(default_factory=list)
    """On enclosing loops alone."""
    inner: list[Guard] = field(default_factory=list)
    """On the row and the context alone."""
    equalities: list[Guard] = field(default_factory=list)
    """These and the next two compare something of the row with something of the enclosing loops."""
    orders: list[Guard] = field(default_factory=list)
    memberships: list[s.Member] = field(default_factory=list)
    is_whole: bool = True
    """Whether every guard is in one of the lists."""

    @property
    def merit(self) -> tuple[int, ...]:
        links = len(self.equalities), bool(self.memberships), min(2, len(self.orders))
        # Where rows are found by key, a filter is not worth an index for each value of another variable.
        filters = bool(self.inner) and not self.equalities and not self.memberships
        return links[0] + links[1] + links[2] // 2, *links, filters, -len(self.context)


def _sieve(guards: Sequence[Guard], targets: Names, scope: Names, context: Names) -> Sieve:
    sieve, known = Sieve(context), targets | context
    for guard in guards:
        used = free_in(guard.parts)
        if used <= scope:
            sieve.outer.append(guard)
            continue
        if used <= known:
            sieve.inner.append(guard)
            continue
        inner = [part for part in guard.parts if not part.free <= scope and part.free <= known]
        outer = [part for part in guard.parts if part.free <= scope]
        mixed = [part for part in guard.parts if not (part.free <= scope or part.free <= known)]
        sieve.inner += _has_value(inner)
        sieve.outer += _has_value(outer)
        if not mixed and guard.membership:
            sieve.memberships.append(guard.membership)
        elif not mixed and guard.operator != "!=":
            (sieve.equalities if guard.operator == "==" else sieve.orders).append(guard)
        else:
            sieve.is_whole = False
            if not all(part.total for part in mixed):
                break
    # Two orders are used. One on data, such as `a < b`, seldom leaves out more than half.
    sieve.orders.sort(key=lambda order: not any(part.dynamic for part in order.parts))
    return sieve


def best_sieve(
    loop: s.For, guards: Sequence[Guard], scope: Names, needed: Names = frozenset()
) -> Sieve | None:
    """None if no index would be used twice. Its context holds at least what is `needed`."""
    targets = Names(loop.targets)
    needed |= loop.free
    contexts = [needed]
    for guard in guards:
        own = [part for part in guard.parts if part.free & targets]
        contexts.append((needed | free_in(own)) & scope)
        needed |= free_in(part for part in own if not part.total)
    sieves = [
        _sieve(guards, targets, scope, context) for context in dict.fromkeys(contexts) if context < scope
    ]
    return max((one for one in sieves if any(one.merit[:-1])), key=lambda one: one.merit, default=None)


def weight_of(loop: s.For, guards: Sequence[Guard], scope: Names) -> s.Lookup | None:
    """An entry of a table that must not be zero. Its indices are loop variables, with this and an enclosing one."""
    if not isinstance(loop.source, s.NamedSet) or len(loop.targets) > 1:
        return None
    for guard in guards:
        if not all(part.total for part in guard.parts):
            break
        match [term for term in guard.terms if term[1] != s.Number(0, place=loop.place)]:
            case [(factor, s.Lookup(indices=indices) as entry)] if guard.operator in ("!=", "<"):
                is_plain = all(isinstance(index, s.Local) for index in indices) and len(entry.free) == len(
                    indices
                )
                if factor and is_plain and loop.targets[0] in entry.free and entry.free & scope:
                    return entry
    return None


def limits(loop: s.For, guards: Sequence[Guard], scope: Names) -> list[tuple[int, Guard]]:
    """The guards that need no row: each is a multiple of the loop's variable, maybe zero, plus a guard's terms."""
    found = []
    for guard in guards:
        if free_in(guard.parts) <= scope:
            found.append((0, guard))
        elif (apart := _apart(guard, loop.targets[0])) and free_in(apart[1].parts) <= scope:
            found.append(apart)
        elif all(part.total or part.free <= scope for part in guard.parts):
            found += [(0, one) for one in _has_value(part for part in guard.parts if not part.total)]
        else:
            break
    return found


def _apart(guard: Guard, name: str) -> tuple[int, Guard] | None:
    """The variable's factor and the rest of the guard, unless the variable is inside another term."""
    own, others = guard.split(Names({name}))
    is_plain = all(isinstance(node, s.Local) for _, node in own)
    return (sum(factor for factor, _ in own), Guard(others, guard.operator)) if is_plain else None


@dataclass(frozen=True)
class Threshold:
    """In each case of the clauses, a multiple of a variable is added to the guard's terms."""

    clauses: tuple[s.Clause, ...]
    factor: int
    guard: Guard


def thresholds(name: str, rest: s.Generator, scope: Names) -> list[Threshold] | None:
    """All the comparisons through which `rest` depends on the variable, or None if it does so in another way."""
    found: list[Threshold] = []

    def is_only_compared(node: s.Node, around: tuple[s.Clause, ...]) -> bool:
        if name not in node.free:
            return True
        if isinstance(node, s.Local | s.For):
            return False
        if isinstance(node, s.Generator):
            steps = s.conjuncts(node.clauses)
            return all(
                is_only_compared(one, around + steps[:at]) for at, one in enumerate(steps + node.elements)
            )
        if isinstance(node, s.Compare | s.Member):
            for truth in (True, False):
                sides = [_apart(guard, name) for guard in guards_of(node, truth)]
                if all(sides):
                    found.extend(
                        Threshold(_needed(around, free_in(guard.parts), name, scope), factor, guard)
                        for factor, guard in filter(None, sides)
                        if factor
                    )
                    return True
        return all(is_only_compared(child, around) for child in node.children)

    return found if is_only_compared(rest, ()) else None


def _needed(clauses: Sequence[s.Clause], used: Names, name: str, scope: Names) -> tuple[s.Clause, ...]:
    """The loops that bind what is used, and the filters that they are enough for."""
    loops = Names()
    for clause in reversed(clauses):
        if isinstance(clause, s.For) and used.intersection(clause.targets):
            used, loops = used | clause.free, loops.union(clause.targets)
    return tuple(
        clause
        for clause in clauses
        if (loops.issuperset(clause.targets) if isinstance(clause, s.For) else name not in clause.free)
        and clause.free <= scope | loops
    )


def with_pairs_joined(clauses: Sequence[s.Clause], last: Sequence[Guard], scope: Names) -> Iterator[s.Clause]:
    """`for i in I for j in J if x[i, j] == v` becomes one loop over pairs, so that one index serves every `v`."""
    match clauses:
        case [s.For() as first, s.For() as second, *rest] if second.total:
            one, other = Names(first.targets), Names(second.targets)
            targets, place = first.targets + second.targets, first.place
            rows = s.Generator(
                tuple(s.Local(name, place=place) for name in targets), (first, second), place=place
            )
            columns = first.source.columns + second.source.columns
            both = s.For(targets, s.Listing((rows,), False, place=place, columns=columns), place=place)
            guards = guards_after(rest, last)
            sieve = best_sieve(both, guards, scope)
            links = [guard.parts for guard in sieve.equalities + sieve.orders] if sieve else []
            joins = any(part.free & one and part.free & other for parts in links for part in parts)
            alone = _sieve(guards, other, scope | one, second.free)
            if joins and not alone.equalities and not alone.memberships:
                yield from with_pairs_joined([both, *rest], last, scope)
                return
    if clauses:
        yield clauses[0]
        bound = scope.union(clauses[0].targets) if isinstance(clauses[0], s.For) else scope
        yield from with_pairs_joined(clauses[1:], last, bound)
