"""Definitions with parameters. A call stands for the expression, so nothing after the parser meets one."""

import ast
import itertools
import keyword
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.global_forms import GLOBALS, read_global
from mtac_pipeline.language.parser import FUNCTIONS, Parser
from mtac_pipeline.language.python_syntax import Tree
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import Declaration
from mtac_pipeline.language.types import SEQUENCE, Agreement

_MOST_NESTED = 8
_MOST_CALLS = 1000
_MOST_PARTS = 20_000


@dataclass(frozen=True)
class Predicate:
    parameters: tuple[str, ...]
    body: Tree


def read_predicate(name: str, parameters: str, head: Place, body: Place) -> Predicate:
    names = [part.strip() for part in parameters.split(",")]
    if not all(word.isidentifier() and not keyword.iskeyword(word) for word in (name, *names)):
        raise head.error("a predicate is written 'name(a, b)'")
    if len(set(names)) < len(names):
        raise head.error("each parameter needs a name of its own")
    if name in FUNCTIONS:
        raise head.error(f"{name!r} is a function of the language")
    return Predicate(tuple(names), Tree(body))


@dataclass(frozen=True)
class Shorthand(Declaration):
    """A constant or a table under `let` that uses decisions. It is a definition, written without a call."""

    axes: tuple[str, ...]
    definition: Predicate


class PredicateParser(Parser):
    def __init__(
        self,
        place: Place,
        declarations: Mapping[str, Declaration],
        predicates: Mapping[str, Predicate],
        add: Callable[[Declaration], None],
    ) -> None:
        """`add` takes the hidden declarations that the expression needs."""
        super().__init__(place, declarations)
        self.functions = (*self.functions, *GLOBALS, *predicates)
        self._predicates, self._add = predicates, add
        self._calling: list[str] = []
        self._calls = 0

    def declare(self, hidden: Declaration) -> None:
        self._add(hidden)

    def value(self, node: ast.expr) -> s.Expression:
        match node, super().value(node):
            # "not p(a, b)" may come to "(a, b) in R", which grounds as a join.
            case ast.UnaryOp(operand=ast.Call()), s.Not(s.Member() as test) if not test.dynamic:
                return replace(test, negated=not test.negated)
            case _, expression:
                return expression

    def reference(self, name: str, nodes: list[ast.expr], head: Place, place: Place) -> s.Expression:
        if name not in self.declarations or not isinstance(shorthand := self.declarations[name], Shorthand):
            return super().reference(name, nodes, head, place)
        self.indices_for(name, shorthand.axes, items := [self.value(node) for node in nodes], place)
        with self._inside(name, shorthand.definition, items, place) as body:
            return self.value(body)

    def call(self, name: str, arguments: list[ast.expr], place: Place) -> s.Expression:
        if name in self._predicates:
            with self._inside(name, self._predicates[name], list(map(self.value, arguments)), place) as body:
                return self.value(body)
        if stated := read_global(self, name, arguments, place):
            self.agreements.append(Agreement(frozenset(), place, SEQUENCE))
        return stated or super().call(name, arguments, place)

    def is_collection(self, node: ast.expr) -> bool:
        match node:
            case ast.Call(func=ast.Name(id=name)) if name in self._predicates and name not in self._calling:
                predicate = self._predicates[name]
                unknown: list[s.Expression] = [s.Number(0, place=self.tree.place(node))]
                with self._inside(
                    name, predicate, unknown * len(predicate.parameters), self.tree.place(node)
                ) as body:
                    return self.is_collection(body)
        return super().is_collection(node)

    def collection(self, node: ast.expr) -> s.Collection:
        match node:
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in self._predicates:
                values, place = list(map(self.value, arguments)), self.tree.place(node)
                with self._inside(name, self._predicates[name], values, place) as body:
                    return self.collection(body)
        return super().collection(node)

    @contextmanager
    def _inside(
        self, name: str, predicate: Predicate, values: list[s.Expression], place: Place
    ) -> Iterator[ast.expr]:
        """Gives the definition's expression, to be read with the values in place of its parameters."""
        self._calls += 1
        if len(values) != len(predicate.parameters):
            head = f"{name}({', '.join(predicate.parameters)})"
            raise place.error(f"{head} takes {len(predicate.parameters)} arguments, not {len(values)}")
        if name in self._calling:
            raise place.error(f"{name!r} depends on itself: {' -> '.join([*self._calling, name])}")
        if len(self._calling) >= _MOST_NESTED or self._calls > _MOST_CALLS:
            raise place.error("predicates call each other too deeply or too often")
        # An argument is copied for each use, so calls inside calls can double it again and again.
        parts = list(itertools.islice((part for value in values for part in value.walk()), _MOST_PARTS))
        if len(parts) == _MOST_PARTS:
            raise place.error(f"written out, the arguments of {name!r} have over {_MOST_PARTS:,} parts")
        loops = (part for part in parts if isinstance(part, s.For))
        outer = self.tree
        with self._inner_scope():
            self._bound.update(target for loop in loops for target in loop.targets)
            self.tree, self.scope = predicate.body, dict(zip(predicate.parameters, values, strict=True))
            self._calling.append(name)
            yield predicate.body.root
        self._calling.pop()
        self.tree = outer
