"""The inductive generator's first half: every small formula over a spec's relations, tables and constants.

A formula's size is its number of atoms: a step along a relation, a table entry, or a question about a decision.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.printer import show
from mtac_pipeline.language.spec import Derived, Find, GivenRelation, GivenTable, Spec, index_sets
from mtac_pipeline.rules.focus import Head, fresh_name, letter
from mtac_pipeline.rules.rule import Rule

_MOST_CONSTANTS = 3

Bound = tuple[str, str]
"""A variable's name, and its set's."""


@dataclass(frozen=True)
class Formula:
    text: str
    words: str
    """A clause if it is a Boolean, and otherwise a noun."""
    boolean: bool = False
    uses_value: bool = False


@dataclass(frozen=True)
class Candidate:
    """A formula that makes a rule in either direction."""

    head: Head
    formula: Formula
    size: int

    def rule(self, rising: bool) -> Rule:
        head, formula = self.head, self.formula
        if formula.boolean:
            test = f"where {formula.text}" if rising else f"where not ({formula.text})"
            words = f"for which {'' if rising else 'it is false that '}{formula.words}"
        else:
            test = f"with {'max' if rising else 'min'} {formula.text}"
            words = f"with the {'largest' if rising else 'smallest'} {formula.words}"
        if formula.uses_value:
            text, lead = f"try {head} = {head.value}", f"For each {head.noun}, first try the value"
        else:
            text, lead = f"choose {head}", f"Choose the {head.noun}"
        return Rule(f"{text} {test}", f"{lead} {words}", "inductive")


@dataclass(frozen=True)
class _Step:
    """From a bound variable to the elements that it is linked to. The clauses' counts add up."""

    clauses: tuple[str, ...]
    reached: Bound
    words: str


def candidates(spec: Spec, largest: int) -> Iterator[Candidate]:
    """Smallest first. Some may not type-check, since a set can hold names."""
    grammars = [_Grammar(Head.of(spec, find)) for find in spec.finds.values()]
    for size, grammar in itertools.product(range(1, largest + 1), grammars):
        for formula in {formula.text: formula for formula in grammar.at_head(size)}.values():
            yield Candidate(grammar.head, formula, size)


class _Grammar:
    def __init__(self, head: Head) -> None:
        self.head, self.spec = head, head.spec
        self.indices = tuple(zip(head.indices, index_sets(self.spec, head.find.axes), strict=True))
        domain = head.find.domain
        self.value = (head.value, domain.name if isinstance(domain, s.NamedSet) else "")

    def at_head(self, size: int) -> Iterator[Formula]:
        value = self.head.value
        if size == 1:
            yield Formula(value, "value", uses_value=True)
            for constant in self._constants(self.head.find):
                yield Formula(f"{value} == {constant}", f"it is {constant}", True, True)
            yield Formula(f"domain_size({self.head})", "number of values left")
        taken = {*self.spec.declarations, *self.head.indices, value}
        for start in (*self.indices, self.value):
            for formula in self._from(start, size, taken, at_head=True):
                yield replace(formula, uses_value=formula.uses_value or start == self.value)

    def _from(self, here: Bound, size: int, taken: set[str], at_head: bool = False) -> Iterator[Formula]:
        """The formulas of exactly this size about one variable."""
        if size == 1:
            yield from self._entries(here)
            yield from () if at_head else self._questions(here)
        for step in self._steps(here, taken, at_head):
            inner = taken | {step.reached[0]}
            if size == 1:
                yield Formula(_total(step, "1"), f"number of {step.words}")
            for body in self._from(step.reached, size - 1, inner) if size > 1 else ():
                yield from _quantified(step, body)
            for test in self._questions(step.reached) if size > 2 else ():
                for body in self._from(step.reached, size - 2, inner) if test.boolean else ():
                    if body.text != test.text and not (size == 3 and body.boolean and body.text < test.text):
                        yield from _quantified(step, _provided(test, body))

    def _fillings(self, axes: tuple[str, ...], here: Bound) -> Iterator[str]:
        """The ways to index by this variable, and otherwise by the head's."""
        bound = dict.fromkeys([here, *self.indices, self.value])
        homes = index_sets(self.spec, axes)
        for names in itertools.product(*([name for name, home in bound if home == axis] for axis in homes)):
            if here[0] in names and len(set(names)) == len(names):
                yield ", ".join(names)

    def _entries(self, here: Bound) -> Iterator[Formula]:
        computed = (
            one
            for one in self.spec.declarations.values()
            if isinstance(one, Derived) and one.name.isidentifier()
        )
        for table in (*self.spec.givens.values(), *computed):
            for index in self._fillings(table.axes, here) if isinstance(table, GivenTable | Derived) else ():
                yield Formula(
                    f"{table.name}[{index}]", table.name, uses_value=self.value[0] in index.split(", ")
                )

    def _questions(self, here: Bound) -> Iterator[Formula]:
        for find in self.spec.finds.values():
            for index in self._fillings(find.axes, here):
                decision, name = f"{find.name}[{index}]", find.name
                by_value = self.value[0] in index.split(", ")
                yield Formula(f"assigned({decision})", f"{name} is assigned", True, by_value)
                yield Formula(f"not assigned({decision})", f"{name} is still open", True, by_value)
                yield Formula(
                    f"domain_size({decision})", f"number of values left for {name}", False, by_value
                )
                shared = [self.value[0]] if find.domain == self.head.find.domain else []
                for value in (*self._constants(find), *shared):
                    said, uses = ("that value", True) if value in shared else (value, by_value)
                    yield Formula(f"{decision} == {value}", f"{name} is {said}", True, uses)
                    yield Formula(f"possible({decision}, {value})", f"{name} can still be {said}", True, uses)

    def _constants(self, find: Find) -> list[str]:
        """The names or the small numbers that the spec mentions."""
        nodes = [node for tree in (*self.spec.constraints.values(), find.domain) for node in tree.walk()]
        names = [show(node) for node in nodes if isinstance(node, s.Symbol)]
        numbers = sorted({node.value for node in nodes if isinstance(node, s.Number) and 0 <= node.value < 2})
        is_named = names and isinstance(find.domain, s.NamedSet | s.Listing)
        return list(dict.fromkeys(names if is_named else map(str, numbers)))[:_MOST_CONSTANTS]

    def _steps(self, here: Bound, taken: set[str], at_head: bool) -> Iterator[_Step]:
        name, home = here
        for given in self.spec.givens.values():
            if isinstance(given, GivenRelation):
                yield from _along(given, here, taken)
            elif (
                isinstance(given, GivenTable)
                and index_sets(self.spec, given.axes) == list(given.axes[:1]) != []
                and home in (given.values, *given.axes)
            ):
                other, axis = fresh_name(letter(given.axes[0]), set(taken)), given.axes[0]
                own = f"{given.name}[{name}]" if home == axis else name
                clause = f"for {other} in {axis} if {given.name}[{other}] == {own}"
                yield _Step((clause,), (other, axis), f"{axis} with the same {given.name}")
        if at_head and home and here != self.value:
            other = fresh_name(letter(home), set(taken))
            yield _Step((f"for {other} in {home}",), (other, home), home)


def _along(relation: GivenRelation, here: Bound, taken: set[str]) -> Iterator[_Step]:
    axes, ways = relation.axes, []
    for start, end in itertools.permutations(range(len(axes)), 2):
        if axes[start] != here[1]:
            continue
        free = set(taken)
        reached = fresh_name(letter(axes[end]), free)
        row = [
            here[0] if at == start else reached if at == end else fresh_name(letter(axis), free)
            for at, axis in enumerate(axes)
        ]
        loops = " ".join(
            f"for {name} in {axis}" for name, axis in zip(row, axes, strict=True) if name != here[0]
        )
        link = "linked" if axes[start] != axes[end] else "linked onwards" if start < end else "linked back"
        clause = f"{loops} if ({', '.join(row)}) in {relation.name}"
        ways.append(_Step((clause,), (reached, axes[end]), f"{axes[end]} {link} by {relation.name}"))
    if len(axes) == len(ways) == 2:
        yield _Step(
            ways[0].clauses + ways[1].clauses, ways[0].reached, f"{axes[0]} linked by {relation.name}"
        )
    yield from ways


def _total(step: _Step, term: str) -> str:
    return " + ".join(f"sum({term} {clause})" for clause in step.clauses)


def _quantified(step: _Step, body: Formula) -> Iterator[Formula]:
    """Each uses the value if the body does."""
    total, where = _total(step, body.text), f"{step.words} where {body.words}"
    if body.boolean:
        some = " or ".join(f"any({body.text} {clause})" for clause in step.clauses)
        yield replace(body, text=total, words=f"number of {where}", boolean=False)
        yield replace(body, text=some, words=f"there is some {where}")
    else:
        yield replace(body, text=total, words=f"sum, over each {step.words}, of the {body.words}")


def _provided(test: Formula, body: Formula) -> Formula:
    uses_value = test.uses_value or body.uses_value
    if body.boolean:
        return Formula(f"{test.text} and ({body.text})", f"{test.words} and {body.words}", True, uses_value)
    return Formula(
        f"({body.text} if {test.text} else 0)", f"{body.words}, provided {test.words}", False, uses_value
    )
