"""A constraint as the clauses that it demands, however it words them with `not`, `and`, `or`, `implies` and filters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from mtac_pipeline.grounding.spec.merging import Alternative, alternatives
from mtac_pipeline.language import syntax as s


@dataclass(frozen=True)
class Demand:
    """One of the options has its given truth, unless one of the excuses does. Only tests on decisions are listed."""

    options: tuple[Alternative, ...]
    excuses: tuple[Alternative, ...]
    """Those written outside the innermost `all`."""
    loops: tuple[s.Generator, ...]
    """Of the `all`s around it, the outermost first."""

    @property
    def comparisons(self) -> list[s.Compare]:
        """The options that are comparisons, as they must hold, with `<` and `<=` for `>` and `>=`."""
        return [test for option in self.options if (test := as_comparison(*option))]

    @property
    def variables(self) -> set[str]:
        return {name for part in self.loops for loop in loops_of(part) for name in loop.targets}


def loops_of(part: s.Generator) -> list[s.For]:
    return [clause for clause in part.clauses if isinstance(clause, s.For)]


def as_comparison(test: s.Expression, truth: bool = True) -> s.Compare | None:
    if not isinstance(test, s.Compare):
        return None
    operator, sides = test.operator if truth else s.OPPOSITE[test.operator], (test.left, test.right)
    if operator[0] == ">":
        operator, sides = s.MIRRORED[operator], sides[::-1]
    return s.Compare(operator, *sides, place=test.place, type=test.type)


def addends(node: s.Expression, sign: int = 1) -> Iterator[tuple[int, s.Expression]]:
    """Each after its sign. The right side of a comparison is subtracted."""
    match node:
        case s.Compare(_, left, right) | s.Arithmetic("-", left, right):
            yield from _addends(left, sign)
            yield from _addends(right, -sign)
        case s.Arithmetic("+", left, right):
            yield from _addends(left, sign)
            yield from _addends(right, sign)
        case _:
            yield sign, node


def _addends(node: s.Expression, sign: int) -> Iterator[tuple[int, s.Expression]]:
    return iter([(sign, node)]) if isinstance(node, s.Compare) else addends(node, sign)


def demands(constraint: s.Expression) -> list[Demand]:
    return list(_demands([(constraint, True)], (), ()))


def _demands(
    written: Sequence[Alternative], excuses: tuple[Alternative, ...], loops: tuple[s.Generator, ...]
) -> Iterator[Demand]:
    options = [option for option in alternatives(written) if option[0].dynamic]
    yield Demand(tuple(options), excuses, loops)
    # What is implied stands last. Opening every option could take exponential time.
    if not options:
        return
    *others, (last, truth) = options
    match last:
        case s.Logical(_, operands):
            for operand in operands:
                yield from _demands([*others, (operand, truth)], excuses, loops)
        case s.Conditional(condition, then, otherwise):
            yield from _demands([*others, (condition, False), (then, truth)], excuses, loops)
            yield from _demands([*others, (condition, True), (otherwise, truth)], excuses, loops)
        case s.Aggregate("all" | "any" as function, parts) if (function == "all") == truth:
            for part in parts:
                unless = [(test, False) for test in part.split_clauses()[1]]
                yield from _demands([*unless, (part.element, truth)], (*excuses, *others), (*loops, part))
