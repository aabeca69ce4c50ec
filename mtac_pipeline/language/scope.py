"""Builds the expressions that bind or read loop variables: loops, entries, lists, aggregates and set operations."""

import ast
import keyword
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.derived import Weekdays, weekdays_name
from mtac_pipeline.language.operands import Operands, number_like
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import (
    Declaration,
    Derived,
    Find,
    GivenTable,
    positions_name,
    set_columns,
)
from mtac_pipeline.language.types import (
    ANYTHING,
    BOOLEAN,
    INTEGER,
    INTEGERS,
    ORDER,
    SEQUENCE,
    Agreement,
    Shifted,
    Type,
)


class Scope(Operands):
    def __init__(self, declarations: Mapping[str, Declaration]) -> None:
        super().__init__(declarations)
        self.scope: dict[str, s.Expression] = {}
        self.patterns: dict[ast.AST, list[str]] = {}
        """The strings that are patterns, each with the names in it."""
        self._bound: set[str] = set()
        self._rows: set[tuple[str, tuple[str, ...]]] = set()
        """Relations, each with loop variables that are one of its rows."""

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

    def index_names(self, rows: s.NamedSet) -> list[str]:
        """For loop variables that the spec does not name. Messages show them."""
        stem = rows.name.lower()
        while stem in self.declarations or keyword.iskeyword(stem):
            stem += "_"
        return [stem] if len(rows.columns) == 1 else [f"{stem}{at + 1}" for at in range(len(rows.columns))]

    def _entries(self, name: str, place: Place) -> s.Listing | None:
        """Of a whole table or decision, if the name is one's."""
        table = None if name in self.scope else self.declarations.get(name)
        if not (isinstance(table, GivenTable | Derived | Find) and table.axes):
            return None
        loops, items = list[s.For](), list[s.Expression]()
        with self._inner_scope():
            for rows in (self.named_set(axis, place) for axis in table.axes):
                names = self.index_names(rows)
                loops.append(self.loop(names, rows, place))
                items += map(self.scope.__getitem__, names)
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


def _require_width(collection: s.Collection, width: int, place: Place) -> None:
    def describe(count: int) -> str:
        return "single values" if count == 1 else f"tuples of {count}"

    if len(collection.columns) != width:
        held = describe(len(collection.columns))
        raise place.error(f"{collection.place.text!r} holds {held}, not {describe(width)}")
