"""Named conditions with parameters. A call stands for the condition, so nothing after the parser meets one."""

import ast
import itertools
import keyword
from collections.abc import Mapping
from dataclasses import dataclass, replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.global_forms import GLOBALS, read_global
from mtac_pipeline.language.parser import FUNCTIONS, Parser
from mtac_pipeline.language.python_syntax import Tree
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import Declaration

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


class PredicateParser(Parser):
    def __init__(
        self, place: Place, declarations: Mapping[str, Declaration], predicates: Mapping[str, Predicate]
    ) -> None:
        super().__init__(place, declarations)
        self.functions = (*FUNCTIONS, *GLOBALS, *predicates)
        self._predicates = predicates
        self._calling: list[str] = []
        self._calls = 0

    def value(self, node: ast.expr) -> s.Expression:
        match node, super().value(node):
            # "not p(a, b)" may come to "(a, b) in R", which grounds as a join.
            case ast.UnaryOp(operand=ast.Call()), s.Not(s.Member() as test) if not test.dynamic:
                return replace(test, negated=not test.negated)
            case _, expression:
                return expression

    def call(self, name: str, arguments: list[ast.expr], place: Place) -> s.Expression:
        if name not in self._predicates:
            return read_global(self, name, arguments, place) or super().call(name, arguments, place)
        predicate, self._calls = self._predicates[name], self._calls + 1
        if len(arguments) != len(predicate.parameters):
            head = f"{name}({', '.join(predicate.parameters)})"
            raise place.error(f"{head} takes {len(predicate.parameters)} arguments, not {len(arguments)}")
        if name in self._calling:
            raise place.error(f"{name!r} depends on itself: {' -> '.join([*self._calling, name])}")
        if len(self._calling) >= _MOST_NESTED or self._calls > _MOST_CALLS:
            raise place.error("predicates call each other too deeply or too often")
        values = [self.value(argument) for argument in arguments]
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
            condition = self.boolean(predicate.body.root)
        self._calling.pop()
        self.tree = outer
        return condition
