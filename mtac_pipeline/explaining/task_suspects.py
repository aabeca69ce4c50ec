"""Finds the wordings that look like machines and resources."""

from collections.abc import Iterator

from mtac_pipeline.explaining.demands import Demand, addends, as_comparison
from mtac_pipeline.explaining.suspects import Suspect
from mtac_pipeline.language import syntax as s

_NO_OVERLAP = "no_overlap((START, LENGTH) for TASK in TASKS if CONDITION)"
_CUMULATIVE = "cumulative(((START, LENGTH, DEMAND) for TASK in TASKS if CONDITION), CAPACITY)"


def machine_suspects(name: str, demand: Demand) -> Iterator[Suspect]:
    """Either of two tasks ends before the other starts. Rectangles, which have four such ways, are no machine."""
    ways = [(test, later) for test in demand.comparisons if (later := _later_start(test))]
    if len(ways) != 2 or not demand.loops:
        return
    (one, second), (other, first) = ways
    if first.name != second.name or first == second:
        return
    ends = _end_of(first, one), _end_of(second, other)
    if not (ends[0] and ends[1]):
        return
    has_setup = any(
        node.free & (later.free - earlier.free)
        for test, earlier, later in ((one, first, second), (other, second, first))
        for _, node in addends(test)
        if node != later
    )
    if demand.excuses:
        cause = "the whole 'all' holds only under a condition on decisions"
        wording = "that condition as a filter inside the 'all'" if has_setup else _NO_OVERLAP
        yield Suspect("machine", name, first.name, cause, wording, is_far_slower=True)
    elif ends[0].name != first.name and not has_setup:
        cause = f"the end is a decision of its own, {ends[0].name}, and not {first.name} plus a length"
        yield Suspect("machine", name, first.name, cause, _NO_OVERLAP)
    elif not has_setup:
        cause = "a length or a condition depends on too many choices"
        yield Suspect("machine", name, first.name, cause, _NO_OVERLAP)


def _later_start(test: s.Compare) -> s.Decision | None:
    """Of an inequality that sets decisions against one other."""
    if test.operator[0] != "<":
        return None
    signed = [(sign, node) for sign, node in addends(test) if isinstance(node, s.Decision) and node.is_direct]
    later = [node for sign, node in signed if sign < 0]
    return later[0] if len(later) == 1 < len(signed) else None


def _end_of(start: s.Decision, test: s.Compare) -> s.Decision | None:
    """The start itself if the test adds a length to it, or else the task's own decision for its end."""
    added = [node for sign, node in addends(test) if sign > 0 and isinstance(node, s.Decision)]
    if start in added:
        return start if len(list(addends(test))) > 2 else None
    return next((node for node in added if node.indices == start.indices), None)


def resource_suspects(name: str, demand: Demand) -> Iterator[Suspect]:
    """At each time, a sum over the tasks that run then is at most something."""
    for test in demand.comparisons:
        signed = list(addends(test)) if test.operator[0] == "<" else []
        loads = [
            (node, time, start)
            for sign, node in signed
            if sign > 0 and isinstance(node, s.Aggregate) and node.function == "sum"
            for time in sorted(demand.variables)
            if (start := _start_of_running(node, time))
        ]
        if not loads:
            continue
        _, time, start = loads[0]
        capacity = [node for _, node in signed if all(node is not other for other, *_ in loads)]
        wording, is_certain = _CUMULATIVE, True
        if demand.excuses or len(demand.options) > 1:
            cause = "the limit holds only under a condition on decisions"
        elif any(node.dynamic for node in capacity):
            cause = "the capacity is a decision"
        elif any(time in node.free for node in capacity):
            cause, is_certain = "the capacity changes with the time", False
            wording += " at the greatest capacity, with a fixed task for each spell of less"
        else:
            cause = "the times have gaps, the sum is in several parts, or a length or a demand has too many values"
            is_certain = False
        yield Suspect("resource", name, start.name, cause, wording, is_certain)


def _start_of_running(load: s.Aggregate, time: str) -> s.Decision | None:
    """If the sum tests that the time lies between two bounds that decisions give: the one in the lower bound."""
    lower, upper = list[s.Node](), list[s.Node]()
    for node in load.walk():
        if isinstance(node, s.Decision) and time in node.free:
            return None
        match node:
            case s.Member((s.Local(name),), s.Range(start, stop), False) if name == time:
                lower.append(start)
                upper.append(stop)
            case s.Compare() if (test := as_comparison(node)) and test.operator[0] == "<":
                for sign, item in addends(test):
                    if isinstance(item, s.Local) and item.name == time:
                        (upper if sign > 0 else lower).append(test)
    starts = (node for bound in lower for node in bound.walk() if isinstance(node, s.Decision))
    return next(starts, None) if any(bound.dynamic for bound in upper) else None
