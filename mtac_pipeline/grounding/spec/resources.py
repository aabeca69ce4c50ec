"""Recognises scheduling constraints, as ordinary specs write them, for the solvers that have native ones.

start[a] + length[a] <= start[b] or start[b] + length[b] <= start[a]
all(sum(demand[a] for a in Task if start[a] <= t < start[a] + length[a]) <= capacity for t in range(horizon))
"""

from dataclasses import dataclass, replace

from mtac_pipeline.csp.terms import TRUE
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.spec.data import Data
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.task_sums import TIMES_PER_TASK
from mtac_pipeline.grounding.tasks import add_chosen_loads
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.types import BOOLEAN
from mtac_pipeline.support.errors import InputError


@dataclass(frozen=True)
class _Before:
    """`left + gap <= right`, where each side is data, or a decision plus data."""

    left: s.Expression
    right: s.Expression
    gap: int


def _is_shifted(node: s.Expression) -> bool:
    if isinstance(node, s.Arithmetic) and node.operator in ("+", "-"):
        swapped = node.operator == "+" and not node.left.dynamic
        return _is_shifted(node.right) if swapped else not node.right.dynamic and _is_shifted(node.left)
    return isinstance(node, s.Decision) and node.is_direct


def has_choices(node: s.Tasks) -> bool:
    """Whether more than a task's start may be a decision, or a start is more than one decision plus data."""
    rest = (one for part in node.parts for one in (*part.clauses, *part.elements[1:]))
    are_plain = all(_is_shifted(part.element) for part in node.parts)
    return not are_plain or any(one.dynamic for one in (*rest, *node.arguments))


def _as_before(node: s.Node) -> _Before | None:
    if not isinstance(node, s.Compare) or node.operator in ("==", "!="):
        return None
    left, right = (node.left, node.right) if node.operator[0] == "<" else (node.right, node.left)
    plain = all(_is_shifted(side) or not side.dynamic for side in (left, right))
    return _Before(left, right, int(len(node.operator) == 1)) if plain else None


def either_order(node: s.Node) -> list[_Before]:
    """The two sides of an `or` that may be an order of two tasks; otherwise nothing."""
    if not (isinstance(node, s.Logical) and node.operator == "or" and len(node.operands) == 2):
        return []
    sides = [one for one in map(_as_before, node.operands) if one and one.left.dynamic and one.right.dynamic]
    return sides if len(sides) == 2 else []


def _ground(decisions: Decisions, test: _Before, frame: Frame) -> tuple[Linear, Linear]:
    """Two forms, plain or constant, of which the first is at most the second."""
    left, right = (decisions.integer(side, frame, []) for side in (test.left, test.right))
    return left.shift(test.gap), right


def post_orders(decisions: Decisions, node: s.Expression, frame: Frame) -> Frame:
    """Returns the cases that are not orders, because they are about other decisions or allow both ways at once."""
    if not (sides := either_order(node)):
        return frame
    return frame.where(~decisions.builder.add_orders(*(_ground(decisions, side, frame) for side in sides)))


@dataclass(frozen=True)
class _Load:
    resources: s.Generator
    """Its element is the capacity."""
    tasks: s.Generator
    """Its element is the demand."""
    time: s.For
    begin: s.Expression
    end: s.Expression
    conditions: tuple[s.Expression, ...]
    """What else a task needs, to count."""

    @property
    def is_chosen(self) -> bool:
        """Whether more than a task's start may be a decision."""
        decisions = {
            node for part in (self.begin, self.end) for node in part.walk() if isinstance(node, s.Decision)
        }
        return (
            bool(self.conditions)
            or self.tasks.element.dynamic
            or len(decisions) > 1
            or not _is_shifted(self.end)
        )


def load_over_time(part: s.Generator) -> _Load | None:
    """For the generator of an `all`."""
    if "load" not in part.notes:
        part.notes["load"] = _as_load(part)
    return part.notes["load"]


def _as_load(part: s.Generator) -> _Load | None:
    test = part.element
    if part.filters_on_decisions or not isinstance(test, s.Compare) or test.operator in ("==", "!="):
        return None
    total, capacity = (test.left, test.right) if test.operator[0] == "<" else (test.right, test.left)
    if capacity.dynamic or not (
        isinstance(total, s.Aggregate) and total.function == "sum" and len(total.parts) == 1
    ):
        return None
    (data, filters), (demand, factors) = total.parts[0].split_clauses(), _as_filters(total.parts[0].element)
    tests = [one for test in s.conjuncts((*filters, *factors)) for one in _as_comparisons(test)]
    for loop in part.clauses:
        if not isinstance(loop, s.For) or len(loop.targets) != 1 or loop.source.free:
            continue
        time, others = loop.targets[0], tuple(clause for clause in part.clauses if clause != loop)
        ends = [_limit_on(time, test) for test in tests if time in test.free]
        limits = dict(filter(None, ends))
        if not len(ends) == len(limits) == 2 or not _is_shifted(limits[-1]) or not limits[1].dynamic:
            continue
        if not any(time in node.free for node in (*others, *data, demand, capacity)):
            resources = replace(part, elements=(_plus(capacity, -(len(test.operator) == 1)),), clauses=others)
            tasks = replace(total.parts[0], elements=(demand,), clauses=data)
            conditions = tuple(test for test in tests if time not in test.free)
            return _Load(resources, tasks, loop, limits[-1], limits[1], conditions)
    return None


def _as_filters(demand: s.Expression) -> tuple[s.Expression, list[s.Expression]]:
    """A demand that is zero unless some tests on decisions hold: what it is otherwise, and those tests."""
    match demand:
        case _ if not demand.dynamic:
            pass
        case _ if demand.type.boolean:
            return s.Number(1, place=demand.place), [demand]
        case s.Conditional(condition, then, s.Number(0)):
            return then, [condition]
        case s.Arithmetic("*", left, right) if all(
            one.total or one.type.boolean or not one.dynamic for one in (left, right)
        ):
            (left, tests), (right, more) = _as_filters(left), _as_filters(right)
            return replace(demand, left=left, right=right), tests + more
    return demand, []


def _as_comparisons(test: s.Clause) -> list[s.Expression]:
    assert isinstance(test, s.Expression)
    match test:
        case s.Member((item,), s.Range(first, stop, s.Number(1)), False) if test.total:
            return [_compared(first, "<=", item), _compared(item, "<", stop)]
    return [test]


def _compared(left: s.Expression, operator: str, right: s.Expression) -> s.Expression:
    return s.Compare(operator, left, right, place=left.place, type=BOOLEAN)


def _limit_on(time: str, test: s.Expression) -> tuple[int, s.Expression] | None:
    """-1 and the first time at which the test holds; or 1 and the first at which it no longer does."""
    if not isinstance(test, s.Compare) or test.operator in ("==", "!="):
        return None
    left, right = (test.left, test.right) if test.operator[0] == "<" else (test.right, test.left)
    sign, own, limit = (1, left, right) if time in left.free else (-1, right, left)
    while isinstance(own, s.Arithmetic) and own.operator in ("+", "-"):
        if own.operator == "+" and time not in own.left.free:
            own = replace(own, left=own.right, right=own.left)
        limit = s.Arithmetic("-" if own.operator == "+" else "+", limit, own.right, place=own.place)
        own = own.left
    if own != s.Local(time, place=own.place) or time in limit.free:
        return None
    return sign, _plus(limit, (len(test.operator) == 1) == (sign < 0))


def _plus(node: s.Expression, amount: int) -> s.Expression:
    return (
        s.Arithmetic("+", node, s.Number(int(amount), place=node.place), place=node.place) if amount else node
    )


def _times(data: Data, load: _Load) -> range:
    """Empty unless the times are a range with no gaps."""
    times = data.closed(load.time.source).ascending()
    return times if isinstance(times, range) and times.step == 1 else range(0)


def post_cumulative(decisions: Decisions, part: s.Generator, frame: Frame) -> bool:
    """False if it is not one, as when a length can take too many values."""
    data = decisions.data
    if not (load := load_over_time(part)) or not (times := _times(data, load)):
        return False
    resources = data.expand(load.resources, frame).frame
    needs: Needs = []
    try:
        tasks = data.expand(load.tasks, resources)
        if not tasks.frame.size:
            return False
        conditions = [decisions.literals(test, tasks.frame) for test in load.conditions]
        begin, end, demand = (
            decisions.integer(node, tasks.frame, needs) for node in (load.begin, load.end, load.tasks.element)
        )
    except InputError:
        # A test may keep an index in range. The general route respects that.
        return False
    capacity = data.values(load.resources.element, resources)
    if capacity.min() < 0 or any((need != TRUE).any() for need in needs):
        return False
    return add_chosen_loads(decisions.builder, tasks.owner, (begin, end), demand, conditions, capacity, times)


def at_rises(data: Data, part: s.Generator, frame: Frame) -> list[s.Generator]:
    """Generators for an `all` that say what this one says. Over a long horizon, a load is tested only where it can rise.

    That is at the first time, where a task starts, and where one with a demand below zero has ended.
    """
    if not frame.size or not (load := load_over_time(part)) or not (times := _times(data, load)):
        return [part]
    if load.conditions and not all(node.total for node in (load.tasks, load.begin, load.end)):
        # The conditions may be what keeps an index in range.
        return [part]
    resources = data.expand(load.resources, frame).frame
    tasks = data.expand(load.tasks, resources)
    if (times.stop - times.start) * resources.size <= TIMES_PER_TASK * tasks.frame.size:
        return [part]
    place, time = part.place, load.time.targets[0]
    names = {name for loop in load.tasks.clauses if isinstance(loop, s.For) for name in loop.targets}
    first, stop = (s.Number(end, place=place) for end in (times.start, times.stop))

    def renamed(node: s.Node) -> s.Node | None:
        """The task at whose start or end the load is tested needs variables of its own."""
        if isinstance(node, s.For):
            targets = tuple(f"{name}'" if name in names else name for name in node.targets)
            return replace(node, targets=targets, source=node.source.rewrite(renamed))
        return (
            replace(node, name=f"{node.name}'") if isinstance(node, s.Local) and node.name in names else None
        )

    def at(moment: s.Expression, *clauses: s.Clause) -> s.Generator:
        test = part.element.rewrite(lambda node: moment if node == s.Local(time, place=place) else None)
        return s.Generator((test,), (*load.resources.clauses, *clauses), place=place)

    parts, others = [at(first)], load.tasks.rewrite(renamed)
    for sign, moment in ((">", load.begin.rewrite(renamed)), ("<", load.end.rewrite(renamed))):
        # A chosen demand may have no value, which breaks the constraint as soon as its task starts.
        is_certain = sign == ">" and others.element.dynamic
        matters = () if is_certain else (_compared(others.element, sign, s.Number(0, place=place)),)
        within = _compared(first, "<=", moment), _compared(moment, "<", stop)
        parts.append(at(moment, *others.clauses, *matters, *within))
    return parts
