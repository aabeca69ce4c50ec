"""Follows each name in quotes through a spec, to the sets that it is compared with. This needs no data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.derived import Entries
from mtac_pipeline.language.spec import Derived, Find, GivenRelation, GivenSet, GivenTable, Let, Spec

# How far a side of a comparison is trusted. The names of the less trusted side are held to the other.
_WRITTEN, _LISTED, _DECLARED, _GIVEN = range(4)


@dataclass(frozen=True)
class Pool:
    """Where a value can come from: given sets, and names in quotes, each with its trust."""

    sets: frozenset[str] = frozenset()
    quoted: Mapping[s.Symbol, int] = field(default_factory=dict)
    title: str = ""
    """What the spec calls it, if it is one set or domain."""
    subset: str = ""
    """A `let` that holds just its values, if it is a decision's domain."""

    @property
    def trust(self) -> int:
        return _GIVEN if self.sets else max(self.quoted.values(), default=_WRITTEN)

    @property
    def texts(self) -> set[str]:
        return {symbol.text for symbol in self.quoted}

    def trusted(self, least: int, title: str = "", subset: str = "") -> "Pool":
        quoted = {symbol: max(trust, least) for symbol, trust in self.quoted.items()}
        return Pool(self.sets, quoted, title if subset or not self.sets else "", subset)


@dataclass(frozen=True)
class NameUse:
    symbol: s.Symbol
    against: Pool
    beside: set[str]
    """The names on its own side."""
    is_optional: bool
    """Whether the spec allows for its absence."""
    is_threshold: bool
    """Whether only its place in the alphabet counts."""


def _merged(pools: Iterable[Pool]) -> Pool:
    listed = list(pools)
    if len(listed) == 1:
        return listed[0]
    quoted = {symbol: trust for pool in listed for symbol, trust in pool.quoted.items()}
    return Pool(frozenset[str]().union(*(pool.sets for pool in listed)), quoted)


@lru_cache(maxsize=8)
def name_uses(spec: Spec) -> list[NameUse]:
    return _Tracer(spec).uses


class _Tracer:
    def __init__(self, spec: Spec) -> None:
        self.uses: list[NameUse] = []
        self._spec = spec
        self._declared: dict[str, list[Pool]] = {}
        """The columns of each set, and the values of anything else."""
        self._guards_of: dict[str, set[str]] = {}
        self._guards: set[str] = set()
        """The names that the expression at hand tests for with `in`, itself or through what it uses."""
        self._meetings: list[tuple[Pool, Pool, str]] = []
        """A side, what it meets, and how: as an "equal", in a "test" that may fail, or in an "order"."""
        for name, item in spec.declarations.items():
            match item:
                case GivenSet():
                    columns = [Pool(frozenset({name}))]
                case GivenRelation(axes=axes):
                    columns = list(map(self._axis, axes))
                case GivenTable(values=values):
                    columns = [self._axis(values) if values else Pool()]
                case Derived(compute=Entries(listing)):
                    columns = [pool.trusted(_LISTED) for pool in self._columns(listing, {})]
                case Let(value=s.Collection() as rows):
                    columns = [pool.trusted(_LISTED, name) for pool in self._columns(rows, {})]
                case Let(value=s.Expression() as value):
                    columns = [self._pool(value, {})]
                case Find(domain=domain):
                    columns = [self._domain(name, domain)]
                case _:
                    columns = [Pool()]
            self._declared[name], self._guards_of[name] = columns, self._settle()
        for root in spec.roots:
            self._pool(root, {})
            self._settle()

    def _settle(self) -> set[str]:
        """Ends one expression, and gives its guards."""
        guards, meetings, self._guards, self._meetings = self._guards, self._meetings, set(), []
        for own, other, how in meetings:
            if not (own.quoted and (trust := other.trust)):
                continue
            beside, texts = own.texts, other.texts
            # A loop over all the colours may meet a list of only the warm ones.
            is_wider = own.trust > _WRITTEN and not other.sets and texts <= beside
            for symbol, own_trust in own.quoted.items():
                if symbol.text not in texts:
                    is_optional = how == "test" or is_wider or own_trust >= trust or symbol.text in guards
                    self.uses.append(NameUse(symbol, other, beside, is_optional, how == "order"))
        return guards

    def _named(self, name: str) -> list[Pool]:
        self._guards |= self._guards_of[name]
        return self._declared[name]

    def _axis(self, name: str) -> Pool:
        return self._named(name)[0].trusted(_DECLARED, name)

    def _domain(self, name: str, domain: s.Collection) -> Pool:
        pool = self._columns(domain, {})[0]
        if not isinstance(domain, s.NamedSet):
            return pool.trusted(_DECLARED, f"the domain of {name}")
        is_part = bool(pool.sets) and isinstance(self._spec.declarations[domain.name], Let)
        return pool.trusted(_DECLARED, domain.name, domain.name if is_part else "")

    def _mixed(self, pools: list[Pool], how: str) -> Pool:
        """Of values that stand side by side. The names among them are held to the sets among them."""
        decided = _merged(pool for pool in pools if pool.trust >= _DECLARED)
        self._meetings += [(pool, decided, how) for pool in pools]
        return _merged(pools)

    def _pool(self, node: s.Node, scope: Mapping[str, Pool]) -> Pool:
        match node:
            case s.Symbol():
                return Pool(quoted={node: _WRITTEN})
            case s.Local(name):
                return scope[name]
            case s.Constant(name):
                return self._named(name)[0]
            case s.Indexed(name, indices, axes):
                for index, axis in zip(indices, axes, strict=True):
                    self._meetings.append((self._pool(index, scope), self._axis(axis), "equal"))
                return self._named(name)[0]
            case s.Position(items, rows):
                for item, column in zip(items, self._named(rows.name), strict=True):
                    self._meetings.append((self._pool(item, scope), column, "equal"))
            case s.Conditional(condition, then, otherwise):
                self._pool(condition, scope)
                return self._mixed([self._pool(then, scope), self._pool(otherwise, scope)], "test").trusted(
                    _LISTED
                )
            case s.Compare(operator, left, right):
                one, other = self._pool(left, scope), self._pool(right, scope)
                how = "equal" if operator in ("==", "!=") else "order"
                self._meetings += [(one, other, how), (other, one, how)]
            case s.Member():
                self._member(node, scope)
            case s.Aggregate("min" | "max", parts):
                return self._mixed([self._row(part, scope)[0] for part in parts], "order")
            case s.Aggregate("alldifferent", parts):
                self._mixed([self._row(part, scope)[0] for part in parts], "equal")
            case s.Matches(parts):
                values = self._mixed([self._row(part, scope)[0] for part in parts], "test")
                self._meetings += [(self._pool(one, scope), values, "equal") for one in node.mentioned]
            case s.Length(rows):
                self._columns(rows, scope)
            case s.Generator():
                self._row(node, scope)
            case _:
                for child in node.children:
                    self._pool(child, scope)
        return Pool()

    def _member(self, test: s.Member, scope: Mapping[str, Pool]) -> None:
        rows = test.collection
        is_given = isinstance(rows, s.NamedSet) and isinstance(self._spec.declarations[rows.name], GivenSet)
        for item, column in zip(test.items, self._columns(rows, scope), strict=True):
            pool = self._pool(item, scope)
            if is_given and not item.dynamic:
                self._guards |= pool.texts
            self._meetings += [(pool, column, "equal" if column.sets else "test"), (column, pool, "equal")]

    def _columns(self, rows: s.Collection, scope: Mapping[str, Pool]) -> list[Pool]:
        if isinstance(rows, s.NamedSet):
            return self._named(rows.name)
        if isinstance(rows, s.Listing) and rows.parts:
            columns = zip(*(self._row(part, scope) for part in rows.parts), strict=True)
            return [self._mixed(list(pools), "test") for pools in columns]
        self._pool(rows, scope)
        return [Pool()]

    def _row(self, part: s.Generator, scope: Mapping[str, Pool]) -> list[Pool]:
        inner = dict(scope)
        for clause in part.clauses:
            if isinstance(clause, s.For):
                pools = [pool.trusted(_LISTED, pool.title) for pool in self._columns(clause.source, inner)]
                inner.update(zip(clause.targets, pools, strict=False))
            else:
                self._pool(clause, inner)
        return [self._pool(element, inner) for element in part.elements]
