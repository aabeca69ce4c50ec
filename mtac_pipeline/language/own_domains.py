"""A domain that depends on a decision's index becomes one domain for all, and a constraint that narrows it."""

from dataclasses import replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.operands import logical
from mtac_pipeline.language.parser import Parser
from mtac_pipeline.language.spec import Find
from mtac_pipeline.language.types import BOOLEAN


def _is_interval(domain: s.Collection) -> bool:
    return isinstance(domain, s.Range) and domain.step == s.Number(1, place=domain.place)


def hull(domain: s.Collection, loops: tuple[s.For, ...]) -> s.Collection:
    """It holds the domain in every case of the loops."""
    place = domain.place
    loops = tuple(loop for loop in loops if domain.free.intersection(loop.targets))
    if not (isinstance(domain, s.Range) and _is_interval(domain)):
        value = s.Local("_value", place=place, type=domain.columns[0])
        values = s.Generator((value,), (*loops, s.For((value.name,), domain, place=place)), place=place)
        return s.Listing((values,), True, place=place, columns=domain.columns)

    def extreme(function: str, end: s.Expression) -> s.Expression:
        if not end.free:
            return end
        zero = s.Number(0, place=place)
        cases = [
            s.Compare(">", s.Length(loop.source, place=place), zero, place=place, type=BOOLEAN)
            for loop in loops
        ]
        found = s.Aggregate(
            function, (s.Generator((end,), loops, place=place),), place=place, type=end.type.plain()
        )
        return s.Conditional(logical("and", cases, place), found, zero, place=place, type=found.type)

    return replace(domain, start=extreme("min", domain.start), stop=extreme("max", domain.stop))


def own_domain_test(
    parser: Parser, find: Find, domain: s.Collection, loops: tuple[s.For, ...]
) -> s.Expression:
    place = domain.place
    indices: list[s.Expression] = [
        s.Local(name, place=place, type=column)
        for loop in loops
        for name, column in zip(loop.targets, loop.source.columns, strict=True)
    ]
    decision = parser.entry(find, indices, place)
    if isinstance(domain, s.Range) and _is_interval(domain):
        ends = (">=", domain.start), ("<", domain.stop)
        tests = [s.Compare(sign, decision, end, place=place, type=BOOLEAN) for sign, end in ends if end.free]
        test = logical("and", tests, place)
    else:
        test = s.Member((decision,), domain, False, place=place, type=BOOLEAN)
    return s.Aggregate("all", (s.Generator((test,), loops, place=place),), place=place, type=BOOLEAN)
