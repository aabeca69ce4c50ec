"""A Python syntax tree to a type-checked expression. Whatever is not listed here is refused."""

import ast
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.operands import as_minutes, logical, number_like
from mtac_pipeline.language.python_syntax import Tree
from mtac_pipeline.language.scope import Scope
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import (
    Declaration,
    Derived,
    Find,
    GivenTable,
    Let,
    set_columns,
)
from mtac_pipeline.language.types import (
    BOOLEAN,
    INTEGER,
    INTEGERS,
    LARGEST_INTEGER,
    NAME,
    ORDER,
    SAME,
)
from mtac_pipeline.support.errors import suggestion

AGGREGATES = ("all", "any", "sum", "min", "max", "alldifferent")
FUNCTIONS = (*AGGREGATES, "abs", "len", "implies", "range")
NEWER_FUNCTIONS = ("weekday",)
"""A spec's own definition with one of these names comes first."""
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"}
_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_INSTEAD = {ast.Div: "'//' divides integers", ast.BitAnd: "use 'and'", ast.BitOr: "use 'or'"}
_ON_SETS = (ast.Sub, ast.BitOr, ast.BitAnd)
_MOST_PLACES = 18


class Parser(Scope):
    """Reads the expression at one place, noting the agreements and quoted names that it finds."""

    functions: tuple[str, ...] = (*FUNCTIONS, *NEWER_FUNCTIONS)

    def __init__(self, place: Place, declarations: Mapping[str, Declaration]) -> None:
        super().__init__(declarations)
        self.tree = Tree(place)

    def boolean(self, node: ast.expr) -> s.Expression:
        return self.as_boolean(self.value(node))

    def number(self, node: ast.expr) -> s.Expression:
        """An integer or a decimal."""
        return self.as_number(self.value(node))

    def integer(self, node: ast.expr) -> s.Expression:
        expression = as_minutes(self.value(node))
        self.agree(expression.place, expression.type, INTEGER)
        return expression

    def value(self, node: ast.expr) -> s.Expression:
        place = self.tree.place(node)
        match node:
            case ast.Constant(value=bool() as truth):
                return s.Number(int(truth), place=place, type=BOOLEAN)
            case ast.Constant(value=int() as number):
                if number > LARGEST_INTEGER:
                    raise place.error("the number is too large; integers must fit in 62 bits")
                return s.Number(number, place=place)
            case ast.Constant(value=str() as text):
                return s.Symbol(text, place=place, type=replace(NAME, symbols=frozenset({text})))
            case ast.Constant(value=float()):
                return self._decimal(Decimal(place.text), place)
            case ast.Name(id=name):
                return self.scope.get(name) or self.reference(name, [], place, place)
            case ast.Subscript(value=ast.Name(id=name) as head, slice=index) if name not in self.scope:
                return self.reference(name, _items(index), self.tree.place(head), place)
            case ast.Subscript():
                raise place.error("only tables and decisions take indices, written as name[i, j]")
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                inner = self.number(operand)
                if isinstance(inner, s.Number):
                    return s.Number(-inner.value, place=place)
                return s.Negate(inner, place=place, type=number_like(inner.type))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return s.Not(self.boolean(operand), place=place, type=BOOLEAN)
            case ast.BinOp(left=left, op=operator, right=right):
                if type(operator) not in _ARITHMETIC:
                    instead = _INSTEAD.get(type(operator), "the operators are + - * // %")
                    raise place.error(f"this operator is not in the language; {instead}")
                return self.arithmetic(
                    _ARITHMETIC[type(operator)], self.value(left), self.value(right), place
                )
            case ast.BoolOp(op=connective, values=values):
                word = "and" if isinstance(connective, ast.And) else "or"
                return logical(word, [self.boolean(value) for value in values], place)
            case ast.Compare(left=left, ops=operators, comparators=others):
                links = zip([left, *others], operators, others, strict=False)
                return logical("and", [self._comparison(*link, place) for link in links], place)
            case ast.IfExp(test=test, body=body, orelse=orelse):
                condition = self.boolean(test)
                then, otherwise = self.aligned([self.value(body), self.value(orelse)])
                merged = self.agree(place, then.type, otherwise.type)
                return s.Conditional(condition, then, otherwise, place=place, type=merged)
            case ast.Call(func=ast.Name(id=name) as head, args=arguments, keywords=keywords):
                if name not in self.functions:
                    hint = suggestion(name, self.functions)
                    if name in self.declarations:
                        hint = f"; index a table as {name}[...], and test a relation with '(...) in {name}'"
                    raise self.tree.place(head).error(f"unknown function {name!r}{hint}")
                if keywords:
                    raise place.error(f"{name}() takes no keyword arguments")
                return self.call(name, arguments, place)
            case ast.Call(func=ast.Attribute(value=owner, attr="index"), args=[item], keywords=[]):
                return self._index(self.collection(owner), self._row(item), place)
            case ast.Tuple() | ast.List() | ast.Set() | ast.SetComp() | ast.ListComp() | ast.GeneratorExp():
                raise place.error("expected a single value, not several; wrap them in all(), any() or sum()")
        raise place.error("this is not part of the spec language")

    def is_collection(self, node: ast.expr) -> bool:
        match node:
            case ast.Name(id=name):
                known = name not in self.scope and name in self.declarations
                return known and set_columns(self.declarations[name]) is not None
            case ast.Call(func=ast.Name(id="range")):
                return True
            case ast.BinOp(left=left, op=operator):
                return isinstance(operator, _ON_SETS) and self.is_collection(left)
        return isinstance(
            node, ast.List | ast.Set | ast.Tuple | ast.SetComp | ast.ListComp | ast.GeneratorExp
        )

    def collection(self, node: ast.expr) -> s.Collection:
        place = self.tree.place(node)
        match node:
            case ast.Name(id=name) if name not in self.scope:
                if columns := set_columns(self._declaration(name, place)):
                    return s.NamedSet(name, place=place, columns=columns)
            case ast.Call(func=ast.Name(id="range"), args=arguments, keywords=[]):
                return self._range(arguments, place)
            case ast.List(elts=rows) | ast.Set(elts=rows) | ast.Tuple(elts=rows):
                parts = [s.Generator(self._row(row), place=self.tree.place(row)) for row in rows]
                return self._listing(parts, isinstance(node, ast.Set), place)
            case ast.SetComp() | ast.ListComp() | ast.GeneratorExp():
                return self._listing([self._generator(node)], isinstance(node, ast.SetComp), place)
            case ast.BinOp(left=left, op=operator, right=right) if self.is_collection(node):
                return self._combined(self.collection(left), operator, self.collection(right), place)
            case ast.Call():
                self.value(node)
        raise place.error("expected a set, a relation, a range or a list")

    def call(self, name: str, arguments: list[ast.expr], place: Place) -> s.Expression:
        match name, arguments:
            case "abs", [operand]:
                inner = self.number(operand)
                return s.Absolute(inner, place=place, type=number_like(inner.type))
            case "weekday", [operand]:
                return self._weekday(self.value(operand), place)
            case "len", [operand]:
                return s.Length(self.collection(operand), place=place)
            case "implies", [premise, conclusion]:
                unless = s.Not(self.boolean(premise), place=self.tree.place(premise), type=BOOLEAN)
                return logical("or", [unless, self.boolean(conclusion)], place)
            case "min" | "max", [_, _, *_]:
                parts = [s.Generator((self.value(item),), place=self.tree.place(item)) for item in arguments]
                return self._aggregate(name, self._listing(parts, False, place), place)
            case _, [ast.Name(id=table)] if name in AGGREGATES and (entries := self._entries(table, place)):
                return self._aggregate(name, entries, place)
            case _, [operand] if name in AGGREGATES:
                return self._aggregate(name, self.collection(operand), place)
            case "range", _:
                raise place.error("expected a single value, not a range")
        wanted = {"abs": "one number", "len": "one set", "implies": "two conditions", "weekday": "one date"}
        raise place.error(f"{name}() takes {wanted.get(name, 'one generator or list')}")

    def _declaration(self, name: str, place: Place) -> Declaration:
        if name not in self.declarations:
            hint = suggestion(name, [*self.declarations, *self.scope, "True", "False"])
            raise place.error(f"unknown name {name!r}{hint}")
        return self.declarations[name]

    def reference(self, name: str, nodes: list[ast.expr], head: Place, place: Place) -> s.Expression:
        declaration = self._declaration(name, head)
        match declaration:
            case Let(value=s.Expression(type=type_)) | GivenTable(axes=(), type=type_):
                if nodes:
                    raise place.error(f"{name!r} is a single value and takes no index")
                return s.Constant(name, place=place, type=type_)
            case GivenTable() | Derived() | Find():
                return self.entry(declaration, [self.value(node) for node in nodes], place)
        raise place.error(f"{name!r} is a set, not a value; loop over it with 'for', or test it with 'in'")

    def _decimal(self, value: Decimal, place: Place) -> s.Expression:
        if value > LARGEST_INTEGER:
            raise place.error("the number is too large; integers must fit in 62 bits")
        if value == int(value):
            return s.Number(int(value), place=place)
        if value.adjusted() < -_MOST_PLACES:
            raise place.error(
                f"the decimal is too fine for 64 bits; it may have {_MOST_PLACES} places at most"
            )
        return self.decimal(value, place)

    def _row(self, node: ast.expr) -> tuple[s.Expression, ...]:
        return tuple(self.value(item) for item in _items(node))

    def _comparison(self, left: ast.expr, operator: ast.cmpop, right: ast.expr, place: Place) -> s.Expression:
        items = self._row(left)
        if isinstance(operator, ast.In | ast.NotIn):
            return self.member(items, self.collection(right), isinstance(operator, ast.NotIn), place)
        if type(operator) not in _COMPARISONS:
            raise place.error("'is' is not in the language; use '==' or '!='")
        symbol, others = _COMPARISONS[type(operator)], self._row(right)
        if len(items) != len(others) or (len(items) > 1 and symbol not in ("==", "!=")):
            raise place.error("tuples can be compared only by '==' or '!=', with a tuple of the same length")
        pairs = [self.aligned(pair) for pair in zip(items, others, strict=True)]
        for one, other in pairs:
            self.agree(place, one.type, other.type, use=SAME if symbol in ("==", "!=") else ORDER)
        tests = [s.Compare(symbol, one, other, place=place, type=BOOLEAN) for one, other in pairs]
        return logical("or" if symbol == "!=" else "and", tests, place)

    def _range(self, arguments: list[ast.expr], place: Place) -> s.Range:
        if not 1 <= len(arguments) <= 3:
            raise place.error("range() takes one to three numbers")
        start, stop = (
            as_minutes(self.value(node)) if node else s.Number(0, place=place)
            for node in ([None, *arguments] if len(arguments) == 1 else arguments[:2])
        )
        step = self.integer(arguments[2]) if len(arguments) == 3 else s.Number(1, place=place)
        if step.dynamic:
            raise step.place.error("the step of a range must be data, not a decision")
        # Its ends may be elements of an ordered set.
        are_numbers = any(INTEGERS in end.type.origins for end in (start, stop))
        for end in (start, stop):
            self.agree(end.place, end.type, INTEGER if are_numbers else start.type)
        column = (
            INTEGER
            if are_numbers
            else self.shifted(start, 1, step, place).either(self.shifted(stop, -1, step, place))
        )
        return s.Range(start, stop, step, place=place, columns=(column,))

    def _generator(self, node: ast.SetComp | ast.ListComp | ast.GeneratorExp) -> s.Generator:
        clauses: list[s.Clause] = []
        with self._inner_scope():
            for loop in node.generators:
                place = self.tree.place(loop.target)
                names = [target.id for target in _items(loop.target) if isinstance(target, ast.Name)]
                if loop.is_async or len(names) != len(_items(loop.target)):
                    raise place.error("a 'for' takes plain names, as in 'for u, v in edge'")
                clauses += self._clauses_for(names, self.collection(loop.iter), place)
                clauses.extend(self.boolean(condition) for condition in loop.ifs)
            return s.Generator(self._row(node.elt), tuple(clauses), place=self.tree.place(node))


def _items(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple) and node.elts else [node]
