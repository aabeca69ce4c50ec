"""Finds the wordings that look like routes: legs, a quantity that grows along them, and one leg into each stop."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

from mtac_pipeline.explaining.demands import Demand, addends, as_comparison, loops_of
from mtac_pipeline.explaining.line_suspects import distinct_suspects
from mtac_pipeline.explaining.suspects import Suspect
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.spec import Spec

_WORDING = (
    "circuit({0}[s] for s in STOPS), or routes(({0}[s] for s in STOPS), DEPOTS) with a depot for each vehicle"
)


@dataclass(frozen=True)
class _Step:
    """A constraint that makes a quantity grow from one stop to another, if `leg` says that they follow each other."""

    constraint: str
    leg: s.Decision
    is_conditional: bool
    wraps: bool


def route_suspects(spec: Spec, demands: Mapping[str, Sequence[Demand]]) -> Iterator[Suspect]:
    steps = [step for name, own in demands.items() for demand in own for step in _steps(name, demand)]
    every = [demand for own in demands.values() for demand in own]
    nodes = [node for root in spec.constraints.values() for node in root.walk()] if steps else []
    for name in dict.fromkeys(step.leg.name for step in steps):
        own = [step for step in steps if step.leg.name == name]
        if any(
            getattr(node, "function", "") in ("circuit", "routes") and _reads(node, name) for node in nodes
        ):
            continue
        counted = {axis for demand in every for axis in _counted_axes(demand, name)}
        if len(own[0].leg.written_indices) > 1:
            if len(counted) > 1:
                cause = f"{name} is a decision for each leg, and not a successor for each stop"
                yield Suspect("routes", own[0].constraint, name, cause, _WORDING.format("next"), True)
            continue
        distinct = [
            node
            for node in nodes
            if isinstance(node, s.Aggregate) and node.function == "alldifferent" and _reads(node, name)
        ]
        is_certain = True
        by_pairs = any(one.decision == name for demand in every for one in distinct_suspects("", demand))
        if not (distinct or counted or by_pairs):
            continue
        if not distinct:
            way = "by counts" if counted else "pair by pair"
            cause = f"the values of {name} are made to differ {way}, and not by alldifferent"
        elif all(part.filters_on_decisions for node in distinct for part in node.parts):
            cause = f"several stops may have the same {name}, so it is no permutation"
        elif all(step.wraps for step in own):
            cause = "the position wraps round with %, so it does not grow on every leg"
        elif all(step.is_conditional for step in own):
            cause, is_certain = "the step is under a condition on another decision", False
        else:
            cause, is_certain = (
                f"{name} is no permutation, or no quantity is seen to grow on every leg",
                False,
            )
        yield Suspect("routes", own[0].constraint, name, cause, _WORDING.format(name), is_certain)


def _reads(node: s.Node, name: str) -> bool:
    return any(one.name == name for one in _decisions(node))


def _decisions(node: s.Node) -> list[s.Decision]:
    return [one for one in node.walk() if isinstance(one, s.Decision)]


def _steps(name: str, demand: Demand) -> Iterator[_Step]:
    options = (*demand.options, *demand.excuses)
    for test in demand.comparisons:
        adds = any(isinstance(node, s.Arithmetic) and node.operator in "+-" for node in test.walk())
        if test.operator == "!=" or (test.operator == "==" and not adds):
            continue
        wraps = any(
            isinstance(node, s.Arithmetic) and node.operator == "%" and node.dynamic for node in test.walk()
        )
        for here, there in permutations(dict.fromkeys(_decisions(test)), 2):
            if here.name == there.name and here.is_direct and (leg := _leg(here, there, test, demand)):
                others = {one.name for option, _ in options for one in _decisions(option)} - {leg.name}
                is_conditional = bool(others - {one.name for one in _decisions(test)})
                yield _Step(name, leg, is_conditional, wraps)


def _leg(here: s.Decision, there: s.Decision, test: s.Compare, demand: Demand) -> s.Decision | None:
    """The decision that leads from the stop of one quantity to that of the other."""
    ends = [pair for pair in zip(here.indices, there.indices, strict=True) if pair[0] != pair[1]]
    if len(ends) != 1:
        return None
    (stop, after), options = ends[0], (*demand.options, *demand.excuses)
    found = [one for one in _decisions(after) if one.indices == (stop,)]
    for option, truth in options:
        match as_comparison(option, truth):
            case s.Compare("!=", s.Decision() as leg, value) | s.Compare(
                "!=", value, s.Decision() as leg
            ) if leg.indices == (stop,) and value == after:
                found.append(leg)
    for node in (test, *(option for option, _ in options)):
        found += [one for one in _decisions(node) if {stop, after} <= set(one.written_indices)]
    return next((leg for leg in found if leg.name != here.name), None)


def _counted_axes(demand: Demand, name: str) -> Iterator[int]:
    """The positions among the decision's indices that a sum runs over, where that sum is 1 or equals another."""
    for test in demand.comparisons if len(demand.options) == 1 else ():
        signed = list(addends(test))
        sums = [
            (sign, node) for sign, node in signed if isinstance(node, s.Aggregate) and node.function == "sum"
        ]
        has_one = any(isinstance(node, s.Number) and node.value == 1 for _, node in signed)
        for sign, total in sums:
            if (test.operator == "==" and (has_one or len(sums) > 1)) or (
                has_one and test.operator == "<=" and sign > 0
            ):
                for part in total.parts:
                    yield from _running_axes(part, name)


def _running_axes(part: s.Generator, name: str) -> Iterator[int]:
    own = {target for loop in loops_of(part) for target in loop.targets}
    pinned = {
        side.name
        for test in part.split_clauses()[0]
        if isinstance(test, s.Compare) and test.operator == "==" and test.free - own
        for side in (test.left, test.right)
        if isinstance(side, s.Local)
    }
    for decision in _decisions(part):
        if decision.name == name:
            yield from (
                at for at, index in enumerate(decision.written_indices) if index.free & (own - pinned)
            )
