"""What an evaluation reads: an instance's data and a solution's decisions, as plain Python values."""

import itertools
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence, Sized
from typing import Any, TypeVar

import numpy as np

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.source import require_at
from mtac_pipeline.language.spec import Let
from mtac_pipeline.support.caps import cap
from mtac_pipeline.support.deadline import in_time, keep_time

Bindings = dict[str, int]
Row = tuple[int, ...]
Contents = range | Sequence[Row] | dict[Row, None]
Kept = TypeVar("Kept")

_FEW_ROWS = 8
_STEPS_BETWEEN_LOOKS = 1024
_MOST_REMEMBERED = 2_000_000


class UndefinedError(Exception):
    """Decisions led to an expression with no value. The nearest comparison is then false."""


class Store(ABC):
    """Each set, table and constant is made when it is first read."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.most_cases = cap("ground_size")
        self.few_rows: float = _FEW_ROWS
        """A loop over no more rows than this takes no shortcut."""
        self.singles = 0
        """In a stretch of a range whose cases are all alike, this many are still visited one by one."""
        self.steps = 0
        """Rows visited so far: a measure of cost that does not depend on the clock."""
        self.tables: dict[str, Any] = {}
        self._next_look = _STEPS_BETWEEN_LOOKS
        self._decisions: Mapping[str, Sequence[int]] = {}
        self._sets: dict[str, range | dict[Row, None]] = {}
        self._remembered: dict[object, dict[Any, Any]] = {}
        self._held: dict[object, int] = {}

    @abstractmethod
    def value(self, node: s.Expression | s.Collection, bound: Bindings) -> Any:
        """An integer, or a collection's `Contents`. A range stays a range, since it may be huge."""

    def decide(self, decisions: Mapping[str, Sequence[int]]) -> None:
        """Takes each decision's values, in row order."""
        self._decisions, self.tables, self._remembered, self._held = decisions, {}, {}, {}

    def visit(self, rows: Iterable[Kept], count: int) -> Iterable[Kept]:
        """Every loop goes through here, to be counted and to keep time."""
        self.steps += count + 1
        if self.steps > self._next_look:
            self._next_look = self.steps + _STEPS_BETWEEN_LOOKS
            keep_time()
        return in_time(rows) if count > _STEPS_BETWEEN_LOOKS else rows

    def remember(self, owner: object, key: object, make: Callable[..., Kept], *arguments: object) -> Kept:
        """What `make` gives, made once for each owner and key, unless the owner comes to hold too much."""
        kept = self._remembered.get(owner) or self._remembered.setdefault(owner, {})
        if key not in kept:
            if self._held.get(owner, 0) > _MOST_REMEMBERED:
                kept.clear()
                self._held[owner] = 0
            made = kept[key] = make(*arguments)
            self._held[owner] = self._held.get(owner, 0) + 1 + (len(made) if hasattr(made, "__len__") else 0)
        return kept[key]

    def named_set(self, name: str) -> range | dict[Row, None]:
        if name not in self._sets:
            declaration = self.instance.spec.declarations[name]
            rows: Any
            if isinstance(declaration, Let):
                rows = self.value(declaration.value, {})
            elif isinstance(rows := self.instance.values[name], np.ndarray):
                rows = _rows_of(rows if rows.ndim == 2 else rows[:, None])
            self._sets[name] = rows if isinstance(rows, range) else dict.fromkeys(rows)
        return self._sets[name]

    def elements(self, name: str) -> Sequence[int]:
        members = self.named_set(name)
        return members if isinstance(members, range) else [row[0] for row in members]

    def constant(self, name: str) -> int:
        if name not in self.tables:
            match self.instance.spec.declarations[name]:
                case Let(value=s.Expression() as expression):
                    self.tables[name] = self.value(expression, {})
                case _ if name in self._decisions:
                    self.tables[name] = self._decisions[name][0]
                case _:
                    self.tables[name] = np.asarray(self.instance.values[name]).item()
        return self.tables[name]

    def entry(self, entry: s.Indexed, row: Row) -> int:
        """The slow way to an entry, which makes its table, or says which index is outside its set."""
        for value, index, axis in zip(row, entry.indices, entry.axes, strict=True):
            if not contains(self.named_set(axis), (value,)):
                cause = f"the index {self.instance.label(value, index.type)!r} is not in {axis}"
                raise self.failure(index, index.dynamic, cause)
        if entry.name not in self.tables:
            self.tables[entry.name] = self._table(entry)
        if len(row) == 1:
            return self.tables[entry.name][row[0]]
        cell, *positions = self.tables[entry.name]
        return cell(*[at[value] for at, value in zip(positions, row, strict=True)])

    def position(self, node: s.Position, row: Row) -> int:
        name = node.collection.name
        if not contains(rows := self.named_set(name), row):
            raise self.failure(node, node.dynamic, self.instance.missing_row(node, row))
        if isinstance(rows, range):
            return rows.index(row[0])
        return self.remember(name, (), lambda: ({one: at for at, one in enumerate(rows)},))[0][row]

    def _table(self, entry: s.Indexed) -> Any:
        """With one index, a dictionary. With more, what reads a cell, and then each axis's positions."""
        axes, decided = [self.elements(axis) for axis in entry.axes], self._decisions.get(entry.name)
        if len(axes) == 1:
            cells = np.asarray(self.instance.values[entry.name]).tolist() if decided is None else decided
            return dict(self.visit(zip(axes[0], cells, strict=True), len(cells)))
        array = np.asarray(self.instance.values[entry.name]) if decided is None else np.array(decided, object)
        positions = [dict(zip(axis, itertools.count())) for axis in axes]
        return array.reshape([len(axis) for axis in axes]).item, *positions

    def failure(self, expression: s.Expression, by_decisions: bool, cause: str) -> Exception:
        return (
            UndefinedError() if by_decisions else expression.place.error(f"{cause}, in {self.instance.name}")
        )

    def require_within(self, cases: int, node: s.Node) -> None:
        if cases > self.most_cases:
            require_at(node.place, "ground_size", cases, self.instance.name)

    def require_listable(self, listing: s.Listing) -> None:
        """Where loops are independent and have no filter, the number of rows is known before any is made."""
        for part in listing.parts:
            sources = [clause.source for clause in part.clauses if isinstance(clause, s.For)]
            if len(sources) == len(part.clauses) > 1 and all(
                not source.free and source.total and not isinstance(source, s.Listing) for source in sources
            ):
                self.require_within(math.prod(size_of(self.value(one, {})) for one in sources), listing)


Value = Callable[[Bindings, Store], int]
"""An expression, ready to be evaluated under the values of its loop variables."""


def _rows_of(array: np.ndarray) -> Iterable[Row]:
    def chunk(first: int) -> Iterable[Row]:
        keep_time()
        return zip(*array[first : first + 16 * _STEPS_BETWEEN_LOOKS].T.tolist(), strict=True)

    return itertools.chain.from_iterable(map(chunk, range(0, len(array), 16 * _STEPS_BETWEEN_LOOKS)))


def values_of(names: Collection[str]) -> Callable[[Bindings], object]:
    """Gives a key that is the same wherever these loop variables are."""
    return operator.itemgetter(*sorted(names)) if names else lambda _: ()


def size_of(rows: Sized) -> int:
    """`len` fails on a range of over 2**63 values."""
    try:
        return len(rows)
    except OverflowError:
        assert isinstance(rows, range)
        return -((rows.start - rows.stop) // rows.step)


def contains(contents: Contents, row: Row) -> bool:
    return int(row[0]) in contents if isinstance(contents, range) else row in contents
