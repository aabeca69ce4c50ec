"""A Python syntax tree to a type-checked expression. Whatever is not listed here is refused."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.derived import Weekdays, weekdays_name
from mtac_pipeline.language.operands import Operands, as_minutes, logical, number_like
from mtac_pipeline.language.python_syntax import Tree
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import (
    Declaration,
    Derived,
    Find,
    GivenRelation,
    GivenSet,
    GivenTable,
    Let,
    Spec,
)
from mtac_pipeline.language.types import (
    ANYTHING,
    BOOLEAN,
    INTEGER,
    INTEGERS,
    LARGEST_INTEGER,
    NAME,
    ORDER,
    SAME,
    SEQUENCE,
    Agreement,
    Shifted,
    Type,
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


def index_sets(spec: Spec, axes: tuple[str, ...]) -> list[str]:
    """For each index that is written, a set that holds it. For a column of a relation there may be none, which is ""."""
    found: list[str] = []
    for axis in axes:
        columns = set_columns(declared := spec.declarations[axis]) or ()
        own = [min(column.within, default="") for column in columns] if len(columns) > 1 else [axis]
        found += declared.axes if isinstance(declared, GivenRelation) and len(columns) > 1 else own
    return found


def positions_name(relation: str) -> str:
    """The hidden set that a table over the relation is indexed by."""
    return f"<rows of {relation}>"


class Parser(Operands):
    """Reads the expression at one place, noting the agreements and quoted names that it finds."""

    functions: tuple[str, ...] = (*FUNCTIONS, *NEWER_FUNCTIONS)

    def __init__(self, place: Place, declarations: Mapping[str, Declaration]) -> None:
        super().__init__(declarations)
        self.tree = Tree(place)
        self.scope: dict[str, s.Expression] = {}
        self.patterns: dict[ast.AST, list[str]] = {}
        """The strings that are patterns, each with the names in it."""
        self._bound: set[str] = set()
        self._rows: set[tuple[str, tuple[str, ...]]] = set()
        """Relations, each with loop variables that are one of its rows."""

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

    def parts_of(self, source: s.Collection, function: str) -> tuple[s.Generator, ...]:
        """Generators of the collection's rows, in order."""
        if isinstance(source, s.Listing) and not source.distinct:
            return source.parts
        if source.dynamic:
            raise source.place.error(f"{function}() of decisions takes a generator or a list, not a set")
        names = [f"_item{at or ''}" for at in range(len(source.columns))]
        with self._inner_scope():
            loop = self.loop(names, source, source.place)
            return (s.Generator(tuple(self.scope[name] for name in names), (loop,), place=source.place),)

    def bind(self, name: str, type_: Type, place: Place) -> str:
        """Bring a loop variable into scope, under a name that no enclosing loop uses."""
        unique = name
        while unique in self._bound:
            unique += "_"
        self._bound.add(unique)
        self.scope[name] = s.Local(unique, place=place, type=type_)
        return unique

    def loop(self, names: list[str], source: s.Collection, place: Place) -> s.For:
        """Brings its variables into scope."""
        if source.dynamic:
            raise source.place.error("a 'for' ranges over data only; move the decision into an 'if'")
        _require_width(source, len(names), place)
        targets = tuple(
            self.bind(name, column, place) for name, column in zip(names, source.columns, strict=True)
        )
        if isinstance(source, s.NamedSet):
            self._rows.add((source.name, targets))
        return s.For(targets, source, place=place)

    def named_set(self, name: str, place: Place) -> s.NamedSet:
        columns = set_columns(self.declarations[name])
        assert columns
        return s.NamedSet(name, place=place, columns=columns)

    def indices_for(
        self, name: str, axes: tuple[str, ...], items: list[s.Expression], place: Place
    ) -> list[tuple[s.Expression, ...]]:
        """The items that index a table, shared out among its axes."""
        rows = [self.named_set(axis, place).columns for axis in axes]
        if len(items) != (wanted := sum(map(len, rows))):
            form = f"{name}[{', '.join(axes)}]" if axes else name
            count = "1 index" if wanted == 1 else f"{wanted} indices"
            raise place.error(f"{name!r} takes {count}, not {len(items)}: it is declared as {form}")
        for item, column in zip(items, (column for row in rows for column in row), strict=True):
            self.agree(item.place, item.type, column)
        rest = iter(items)
        return [tuple(next(rest) for _ in row) for row in rows]

    def entry(
        self, table: GivenTable | Derived | Find, items: list[s.Expression], place: Place
    ) -> s.Expression:
        indices, axes = [], []
        for axis, row in zip(table.axes, self.indices_for(table.name, table.axes, items, place), strict=True):
            axes.append(axis if len(row) == 1 else positions_name(axis))
            at = row[0] if len(row) == 1 else self._position(self.named_set(axis, place), row, place)
            indices.append(at)
        if isinstance(table, Find):
            return s.Decision(
                table.name, tuple(indices), tuple(axes), place=place, type=table.domain.columns[0].plain()
            )
        return s.Lookup(table.name, tuple(indices), tuple(axes), place=place, type=table.type)

    def member(
        self, items: tuple[s.Expression, ...], collection: s.Collection, negated: bool, place: Place
    ) -> s.Expression:
        if isinstance(collection, s.Listing) and not collection.parts:
            return s.Number(int(negated), place=place, type=BOOLEAN)
        _require_width(collection, len(items), place)
        pairs = list(zip(items, collection.columns, strict=True))
        if any(item.type.degree > column.degree for item, column in pairs):
            # The items stand first in a list only to lend it their scale.
            parts = [s.Generator(items, place=place), *self.parts_of(collection, "in")]
            both = self._listing(parts, False, collection.place)
            items, collection = both.parts[0].elements, replace(both, parts=both.parts[1:])
        items = tuple(
            self.scaled(item, column.degree) for item, column in zip(items, collection.columns, strict=True)
        )
        for item, column in zip(items, collection.columns, strict=True):
            self.agree(place, item.type, column)
        return s.Member(items, collection, negated, place=place, type=BOOLEAN)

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

    def _entries(self, name: str, place: Place) -> s.Listing | None:
        """Of a whole table or decision, if the name is one's."""
        table = None if name in self.scope else self.declarations.get(name)
        if not (isinstance(table, GivenTable | Derived | Find) and table.axes):
            return None
        loops, items = [], []
        with self._inner_scope():
            for rows in (self.named_set(axis, place) for axis in table.axes):
                loops.append(self.loop([f"_index{at or ''}" for at in range(len(rows.columns))], rows, place))
                items += [self.scope[f"_index{at or ''}"] for at in range(len(rows.columns))]
            return self._listing(
                [s.Generator((self.entry(table, items, place),), tuple(loops), place=place)], False, place
            )

    def _position(self, rows: s.NamedSet, items: tuple[s.Expression, ...], place: Place) -> s.Position:
        names = tuple(item.name for item in items if isinstance(item, s.Local))
        is_present = (rows.name, names) in self._rows if len(items) > 1 else rows.name in items[0].type.within
        return s.Position(
            items, rows, is_present, place=place, type=INTEGER.inside(positions_name(rows.name))
        )

    def _index(self, rows: s.Collection, items: tuple[s.Expression, ...], place: Place) -> s.Expression:
        if not isinstance(rows, s.NamedSet) or len(rows.columns) > 1 or len(items) > 1:
            raise place.error("index() takes one element, and follows a set's name, as in Day.index(d)")
        self.agree(place, items[0].type, rows.columns[0])
        self.agreements.append(Agreement(frozenset(), place, SEQUENCE))
        return self._position(rows, items, place)

    def _weekday(self, date: s.Expression, place: Place) -> s.Expression:
        origins = date.type.origins
        while shifts := {one for one in origins if isinstance(one, Shifted)}:
            origins = (origins - shifts).union(
                *(one.right if one.left == {INTEGERS} else one.left for one in shifts)
            )
        sets = [one for one in origins if isinstance(one, str) and one in self.declarations]
        if len(sets) != 1:
            raise place.error("weekday() takes an element of one given set of dates")
        name, axes = weekdays_name(sets[0]), (sets[0],)
        self.declare(Derived(name, place, axes, INTEGER, Weekdays(sets[0])))
        self.indices_for("weekday", axes, [date], place)
        return s.Weekday(name, (date,), axes, place=place)

    def _combined(
        self, left: s.Collection, operator: ast.operator, right: s.Collection, place: Place
    ) -> s.Listing:
        """A difference, a union or an intersection. It keeps the order of its operands, unless one may repeat a row."""

        def rows_of(source: s.Collection, other: s.Collection | None, negated: bool = True) -> s.Generator:
            names = [f"_item{at or ''}" for at in range(len(source.columns))]
            with self._inner_scope():
                self._bound.update(one.name for one in (other or source).walk() if isinstance(one, s.Local))
                loop = self.loop(names, source, place)
                row = tuple(self.scope[name] for name in names)
            tests = [self.member(row, other, negated, place)] if other else []
            return s.Generator(row, (loop, *tests), place=place)

        if left.dynamic or right.dynamic:
            raise place.error("'-', '|' and '&' combine sets of data, not of decisions")
        is_union = isinstance(operator, ast.BitOr)
        kept = [one for one in ([left, right] if is_union else [left]) if getattr(one, "parts", True)]
        if is_union:
            parts = [rows_of(one, left if at else None) for at, one in enumerate(kept)]
        else:
            parts = [rows_of(one, right, isinstance(operator, ast.Sub)) for one in kept]
        may_repeat = any(
            isinstance(one, s.Listing) and not (one.distinct or one.notes.get("combined")) for one in kept
        )
        combined = self._listing(parts, may_repeat, place)
        combined.notes["combined"] = True
        return combined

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

    def _listing(self, parts: list[s.Generator], distinct: bool, place: Place) -> s.Listing:
        if len({len(part.elements) for part in parts}) > 1:
            raise place.error("the tuples of a list must all have the same length")
        by_column = [self.aligned(column) for column in zip(*(part.elements for part in parts), strict=True)]
        parts = [
            replace(part, elements=row) for part, row in zip(parts, zip(*by_column, strict=True), strict=True)
        ]
        columns = tuple(self.agree(place, *(one.type for one in column)) for column in by_column) or (
            ANYTHING,
        )
        return s.Listing(tuple(parts), distinct, place=place, columns=columns)

    @contextmanager
    def _inner_scope(self) -> Iterator[None]:
        outer = dict(self.scope), set(self._bound), set(self._rows)
        yield
        self.scope, self._bound, self._rows = outer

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

    def _clauses_for(self, names: list[str], source: s.Collection, place: Place) -> tuple[s.Clause, ...]:
        """A loop over a list that decisions filter becomes that list's own loops and filters."""
        match source:
            case s.Listing((part,), False) if source.dynamic and all(one.total for one in part.elements):
                _require_width(source, len(names), place)
                self._bound.update(*(one.targets for one in part.clauses if isinstance(one, s.For)))
                self.scope.update(zip(names, part.elements, strict=True))
                return part.clauses or (self.loop(names, source, place),)
        return (self.loop(names, source, place),)

    def _aggregate(self, function: str, source: s.Collection, place: Place) -> s.Aggregate:
        if len(source.columns) > 1:
            raise source.place.error(f"{function}() takes single values, not tuples")
        parts, type_ = self.parts_of(source, function), BOOLEAN
        if function in ("all", "any"):
            parts = tuple(replace(part, elements=(self.as_boolean(part.element),)) for part in parts)
        elif function == "sum":
            type_ = number_like(source.columns[0])
            self.agree(place, source.columns[0], type_)
        elif function in ("min", "max"):
            type_ = self.agree(place, source.columns[0], use=ORDER).plain()
        return s.Aggregate(function, parts, place=place, type=type_)


def _items(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple) and node.elts else [node]


def _require_width(collection: s.Collection, width: int, place: Place) -> None:
    def describe(count: int) -> str:
        return "single values" if count == 1 else f"tuples of {count}"

    if len(collection.columns) != width:
        held = describe(len(collection.columns))
        raise place.error(f"{collection.place.text!r} holds {held}, not {describe(width)}")
