"""Finds the wordings that look like sliding rules, and those that spell out an all-different."""

from collections.abc import Iterator
from dataclasses import replace

from mtac_pipeline.explaining.demands import Demand, addends, loops_of
from mtac_pipeline.explaining.suspects import Suspect
from mtac_pipeline.language import syntax as s


def sliding_suspects(name: str, demand: Demand) -> Iterator[Suspect]:
    """A test on decisions of one `find`, at indices that follow a loop variable."""
    nodes = [node for option, _ in demand.options for node in option.walk() if node.dynamic]
    decisions = [node for node in nodes if isinstance(node, s.Decision)]
    if (
        demand.excuses
        or len({one.name for one in decisions}) != 1
        or not all(one.is_direct for one in decisions)
    ):
        return
    if any(isinstance(node, s.Aggregate) and node.function == "all" for node in nodes):
        return
    windows = {
        loop.targets[0]
        for node in nodes
        if isinstance(node, s.Generator)
        for loop in loops_of(node)
        if isinstance(loop.source, s.Range) and _is_window(loop.source, demand)
    }
    indices = [index for one in decisions for index in one.indices]
    in_window = any(isinstance(index, s.Local) and index.name in windows for index in indices)
    if not in_window and not any(
        _shifted(index, demand) and len(list(addends(index))) > 1 for index in indices
    ):
        return
    if word := next(filter(None, map(_unread_word, nodes)), None):
        wording = "any, all or sum of comparisons on the window, or matches(SEQUENCE, PATTERN)"
        yield Suspect("sliding rule", name, decisions[0].name, f"it uses {word}", wording)


def _shifted(index: s.Expression, demand: Demand) -> set[str]:
    """The variables of the `all` that the index adds as they are."""
    return {
        node.name for sign, node in addends(index) if sign > 0 and isinstance(node, s.Local)
    } & demand.variables


def _is_window(steps: s.Range, demand: Demand) -> bool:
    is_whole = isinstance(steps.step, s.Number) and steps.step.value == 1
    return is_whole and bool(_shifted(steps.start, demand) & _shifted(steps.stop, demand))


def _unread_word(node: s.Node) -> str | None:
    match node:
        case s.Aggregate("min" | "max" | "alldifferent" as function):
            return function
        case s.Absolute():
            return "abs"
        case s.Arithmetic("*") if not node.is_linear:
            return "a product of decisions"
    return None


def distinct_suspects(name: str, demand: Demand) -> Iterator[Suspect]:
    """Every two elements of one set differ in something."""
    tests = demand.comparisons
    if demand.excuses or not demand.loops or not tests or len(tests) < len(demand.options):
        return
    if any(test.operator != "!=" for test in tests):
        return
    clauses = [clause for part in demand.loops for clause in part.split_clauses()[0]]
    for order in clauses:
        match order:
            case s.Compare("<" | ">" | "!=", s.Local(one), s.Local(other)):
                loops = [
                    loop for loop in clauses if isinstance(loop, s.For) and loop.targets in ((one,), (other,))
                ]
                rest = [clause for clause in clauses if clause is not order and clause not in loops]
                is_plain = not any({one, other} & clause.free for clause in rest)
                is_one_set = len(loops) == 2 and loops[0].source == loops[1].source
                if is_plain and is_one_set and all(_are_twins(test, one, other) for test in tests):
                    decision = next(node for node in tests[0].walk() if isinstance(node, s.Decision))
                    item = "VALUE" if len(tests) == 1 else "(VALUE, VALUE)"
                    cause = "it has a constraint for every pair"
                    yield Suspect(
                        "all-different", name, decision.name, cause, f"alldifferent({item} for ITEM in ITEMS)"
                    )


def _are_twins(test: s.Compare, one: str, other: str) -> bool:
    """Whether one side is about one variable, and the other says the same of the other."""
    left, right = (test.left, test.right) if one in test.left.free else (test.right, test.left)
    renamed = left.rewrite(
        lambda node: replace(node, name=other) if node == s.Local(one, place=node.place) else None
    )
    return one in left.free and other not in left.free and renamed == right
