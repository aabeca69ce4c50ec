"""A Python syntax tree to a type-checked expression. Whatever is not listed here is refused."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.python_syntax import Tree
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import Declaration, Find, GivenRelation, GivenSet, GivenTable, Let
from mtac_pipeline.language.types import (
    ANYTHING,
    BOOLEAN,
    INTEGER,
    INTEGERS,
    LARGEST_INTEGER,
    NAME,
    NAMES,
    Agreement,
    Type,
)
from mtac_pipeline.support.errors import suggestion

AGGREGATES = ("all", "any", "sum", "min", "max", "alldifferent")
FUNCTIONS = (*AGGREGATES, "abs", "len", "implies", "range")
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Mod: "%"}
_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_INSTEAD = {ast.Div: "'//' divides integers", ast.BitAnd: "use 'and'", ast.BitOr: "use 'or'"}


def set_columns(declaration: Declaration) -> tuple[Type, ...] | None:
    """The column types of a declared set or relation; None for anything else."""
    match declaration:
        case GivenSet(name):
            return (Type(frozenset({name})).inside(name),)
        case GivenRelation(columns=columns):
            return columns
        case Let(name, value=s.Collection(columns=columns)):
            return (columns[0].inside(name),) if len(columns) == 1 else columns
    return None


class Parser:
    """Reads the expression at one place, noting the agreements and quoted names that it finds."""

    functions: tuple[str, ...] = FUNCTIONS

    def __init__(self, place: Place, declarations: Mapping[str, Declaration]) -> None:
        self.tree = Tree(place)
        self.declarations = declarations
        self.scope: dict[str, s.Expression] = {}
        self.agreements: list[Agreement] = []
        self._bound: set[str] = set()

    def boolean(self, node: ast.expr) -> s.Expression:
        return self._as_boolean(self.value(node))

    def integer(self, node: ast.expr) -> s.Expression:
        expression = self.value(node)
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
                return s.Symbol(text, place=place, type=NAME)
            case ast.Constant(value=float() as decimal):
                if decimal.is_integer() and decimal < 2**53:
                    return s.Number(int(decimal), place=place)
                raise place.error("only integers are allowed; scale decimals up to whole numbers")
            case ast.Name(id=name):
                return self.scope.get(name) or self._reference(name, [], place, place)
            case ast.Subscript(value=ast.Name(id=name) as head, slice=index) if name not in self.scope:
                return self._reference(name, _items(index), self.tree.place(head), place)
            case ast.Subscript():
                raise place.error("only tables and decisions take indices, written as name[i, j]")
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                inner = self.integer(operand)
                if isinstance(inner, s.Number):
                    return s.Number(-inner.value, place=place)
                return s.Negate(inner, place=place)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return s.Not(self.boolean(operand), place=place, type=BOOLEAN)
            case ast.BinOp(left=left, op=operator, right=right):
                if type(operator) not in _ARITHMETIC:
                    instead = _INSTEAD.get(type(operator), "the operators are + - * // %")
                    raise place.error(f"this operator is not in the language; {instead}")
                symbol = _ARITHMETIC[type(operator)]
                return s.Arithmetic(symbol, self.integer(left), self.integer(right), place=place)
            case ast.BoolOp(op=connective, values=values):
                word = "and" if isinstance(connective, ast.And) else "or"
                return _logical(word, [self.boolean(value) for value in values], place)
            case ast.Compare(left=left, ops=operators, comparators=others):
                links = zip([left, *others], operators, others, strict=False)
                return _logical("and", [self._comparison(*link, place) for link in links], place)
            case ast.IfExp(test=test, body=body, orelse=orelse):
                condition, then, otherwise = self.boolean(test), self.value(body), self.value(orelse)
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
            case ast.Call():
                self.value(node)
        raise place.error("expected a set, a relation, a range or a list")

    def call(self, name: str, arguments: list[ast.expr], place: Place) -> s.Expression:
        match name, arguments:
            case "abs", [operand]:
                return s.Absolute(self.integer(operand), place=place)
            case "len", [operand]:
                return s.Length(self.collection(operand), place=place)
            case "implies", [premise, conclusion]:
                unless = s.Not(self.boolean(premise), place=self.tree.place(premise), type=BOOLEAN)
                return _logical("or", [unless, self.boolean(conclusion)], place)
            case "min" | "max", [_, _, *_]:
                parts = [s.Generator((self.value(item),), place=self.tree.place(item)) for item in arguments]
                return self._aggregate(name, self._listing(parts, False, place), place)
            case _, [operand] if name in AGGREGATES:
                return self._aggregate(name, self.collection(operand), place)
            case "range", _:
                raise place.error("expected a single value, not a range")
        wanted = {"abs": "one number", "len": "one set", "implies": "two conditions"}
        raise place.error(f"{name}() takes {wanted.get(name, 'one generator or list')}")

    def parts_of(self, source: s.Collection, function: str) -> tuple[s.Generator, ...]:
        """Generators of the collection's rows, in order."""
        if isinstance(source, s.Listing) and not source.distinct:
            return source.parts
        if source.dynamic:
            raise source.place.error(f"{function}() of decisions takes a generator or a list, not a set")
        names = [f"_item{at or ''}" for at in range(len(source.columns))]
        with self._inner_scope():
            loop = self._loop(names, source, source.place)
            return (s.Generator(tuple(self.scope[name] for name in names), (loop,), place=source.place),)

    def agree(self, place: Place, *types: Type) -> Type:
        """The type that covers values used alike, which must be all integers or all names."""
        merged = reduce(Type.either, types)
        if {INTEGERS, NAMES} <= merged.origins:
            raise place.error("a name is used as a number; names can be compared only with names")
        if len(merged.origins) > 1:
            self.agreements.append(Agreement(merged.origins, place))
        return merged

    def bind(self, name: str, type_: Type, place: Place) -> str:
        """Bring a loop variable into scope, under a name that no enclosing loop uses."""
        unique = name
        while unique in self._bound:
            unique += "_"
        self._bound.add(unique)
        self.scope[name] = s.Local(unique, place=place, type=type_)
        return unique

    def axis_type(self, axis: str) -> Type:
        columns = set_columns(self.declarations[axis])
        assert columns
        return columns[0]

    def _declaration(self, name: str, place: Place) -> Declaration:
        if name not in self.declarations:
            hint = suggestion(name, [*self.declarations, *self.scope, "True", "False"])
            raise place.error(f"unknown name {name!r}{hint}")
        return self.declarations[name]

    def _reference(self, name: str, nodes: list[ast.expr], head: Place, place: Place) -> s.Expression:
        declaration = self._declaration(name, head)
        match declaration:
            case Let(value=s.Expression(type=type_)) | GivenTable(axes=(), type=type_):
                if nodes:
                    raise place.error(f"{name!r} is a single value and takes no index")
                return s.Constant(name, place=place, type=type_)
            case GivenTable(axes=axes) | Find(axes=axes):
                if len(nodes) != len(axes):
                    form = f"{name}[{', '.join(axes)}]" if axes else name
                    count = "1 index" if len(axes) == 1 else f"{len(axes)} indices"
                    raise place.error(f"{name!r} takes {count}, not {len(nodes)}: it is declared as {form}")
                indices = tuple(self.value(node) for node in nodes)
                for index, axis in zip(indices, axes, strict=True):
                    self.agree(index.place, index.type, self.axis_type(axis))
                if isinstance(declaration, GivenTable):
                    return s.Lookup(name, indices, axes, place=place, type=declaration.type)
                return s.Decision(
                    name, indices, axes, place=place, type=declaration.domain.columns[0].plain()
                )
        raise place.error(f"{name!r} is a set, not a value; loop over it with 'for', or test it with 'in'")

    def _as_boolean(self, expression: s.Expression) -> s.Expression:
        if not expression.type.boolean:
            raise expression.place.error("expected a Boolean, not a number; compare it, as in 'x == 1'")
        return expression

    def _row(self, node: ast.expr) -> tuple[s.Expression, ...]:
        return tuple(self.value(item) for item in _items(node))

    def _comparison(self, left: ast.expr, operator: ast.cmpop, right: ast.expr, place: Place) -> s.Expression:
        items = self._row(left)
        if isinstance(operator, ast.In | ast.NotIn):
            collection = self.collection(right)
            if isinstance(collection, s.Listing) and not collection.parts:
                return s.Number(int(isinstance(operator, ast.NotIn)), place=place, type=BOOLEAN)
            _require_width(collection, len(items), place)
            for item, column in zip(items, collection.columns, strict=True):
                self.agree(place, item.type, column)
            return s.Member(items, collection, isinstance(operator, ast.NotIn), place=place, type=BOOLEAN)
        if type(operator) not in _COMPARISONS:
            raise place.error("'is' is not in the language; use '==' or '!='")
        symbol, others = _COMPARISONS[type(operator)], self._row(right)
        if len(items) != len(others) or (len(items) > 1 and symbol not in ("==", "!=")):
            raise place.error("tuples can be compared only by '==' or '!=', with a tuple of the same length")
        pairs = list(zip(items, others, strict=True))
        for one, other in pairs:
            self.agree(place, one.type, other.type)
        tests = [s.Compare(symbol, one, other, place=place, type=BOOLEAN) for one, other in pairs]
        return _logical("or" if symbol == "!=" else "and", tests, place)

    def _range(self, arguments: list[ast.expr], place: Place) -> s.Range:
        if not 1 <= len(arguments) <= 3:
            raise place.error("range() takes one to three numbers")
        bounds = [self.integer(argument) for argument in arguments]
        if len(bounds) == 1:
            bounds.insert(0, s.Number(0, place=place))
        step = bounds[2] if len(bounds) == 3 else s.Number(1, place=place)
        if step.dynamic:
            raise step.place.error("the step of a range must be data, not a decision")
        return s.Range(bounds[0], bounds[1], step, place=place, columns=(INTEGER,))

    def _listing(self, parts: list[s.Generator], distinct: bool, place: Place) -> s.Listing:
        if len({len(part.elements) for part in parts}) > 1:
            raise place.error("the tuples of a list must all have the same length")
        by_column = zip(*([element.type for element in part.elements] for part in parts), strict=True)
        columns = tuple(self.agree(place, *types) for types in by_column) or (ANYTHING,)
        return s.Listing(tuple(parts), distinct, place=place, columns=columns)

    @contextmanager
    def _inner_scope(self) -> Iterator[None]:
        outer = dict(self.scope), set(self._bound)
        yield
        self.scope, self._bound = outer

    def _generator(self, node: ast.SetComp | ast.ListComp | ast.GeneratorExp) -> s.Generator:
        clauses: list[s.Clause] = []
        with self._inner_scope():
            for loop in node.generators:
                place = self.tree.place(loop.target)
                names = [target.id for target in _items(loop.target) if isinstance(target, ast.Name)]
                if loop.is_async or len(names) != len(_items(loop.target)):
                    raise place.error("a 'for' takes plain names, as in 'for u, v in edge'")
                clauses.append(self._loop(names, self.collection(loop.iter), place))
                clauses.extend(self.boolean(condition) for condition in loop.ifs)
            return s.Generator(self._row(node.elt), tuple(clauses), place=self.tree.place(node))

    def _loop(self, names: list[str], source: s.Collection, place: Place) -> s.For:
        if source.dynamic:
            raise source.place.error("a 'for' ranges over data only; move the decision into an 'if'")
        _require_width(source, len(names), place)
        targets = (self.bind(name, column, place) for name, column in zip(names, source.columns, strict=True))
        return s.For(tuple(targets), source, place=place)

    def _aggregate(self, function: str, source: s.Collection, place: Place) -> s.Aggregate:
        if len(source.columns) > 1:
            raise source.place.error(f"{function}() takes single values, not tuples")
        parts, type_ = self.parts_of(source, function), BOOLEAN
        if function in ("all", "any"):
            for part in parts:
                self._as_boolean(part.element)
        elif function == "sum":
            self.agree(place, source.columns[0], INTEGER)
            type_ = INTEGER
        elif function in ("min", "max"):
            type_ = source.columns[0].plain()
        return s.Aggregate(function, parts, place=place, type=type_)


def _items(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple) and node.elts else [node]


def _logical(operator: str, operands: Sequence[s.Expression], place: Place) -> s.Expression:
    if len(operands) == 1:
        return operands[0]
    return s.Logical(operator, tuple(operands), place=place, type=BOOLEAN)


def _require_width(collection: s.Collection, width: int, place: Place) -> None:
    def describe(count: int) -> str:
        return "single values" if count == 1 else f"tuples of {count}"

    if len(collection.columns) != width:
        held = describe(len(collection.columns))
        raise place.error(f"{collection.place.text!r} holds {held}, not {describe(width)}")
