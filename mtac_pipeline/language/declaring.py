"""The sections `given`, `let` and `find`, read and checked."""

import keyword
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.cells import READERS
from mtac_pipeline.language.derived import Entries
from mtac_pipeline.language.entries import Entry
from mtac_pipeline.language.own_domains import hull, own_domain_test
from mtac_pipeline.language.parser import Parser
from mtac_pipeline.language.predicates import Predicate, PredicateParser, Shorthand, read_predicate
from mtac_pipeline.language.sections import PREDICATE
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import (
    Declaration,
    Derived,
    Find,
    Fraction,
    GivenRelation,
    GivenSet,
    GivenTable,
    Let,
    positions_name,
    set_columns,
)
from mtac_pipeline.language.types import BIT, DECIMAL, INTEGER, UNIT, Type
from mtac_pipeline.support.errors import suggestion

_KEY = re.compile(r"(\w+)\s*(?:\[([^\[\]]+)\])?")
_AXIS = re.compile(r"\s*(?:(\w+|\([\w\s,]+\))\s*\bin\s+)?(.*?)\s*")
_TYPES = {"int": INTEGER, "bool": BIT, "decimal": DECIMAL, "time": INTEGER}


@dataclass(frozen=True)
class _Written:
    """A declaration that is not checked yet."""

    section: str
    entry: Entry
    axes: tuple[str, ...]
    variables: tuple[tuple[str, ...], ...]
    """For each axis, the names that `n in Nurse` gives its index, if any."""


class Declarations(Mapping[str, Declaration]):
    """Checks each declaration when it is first used, so a table may be indexed by a set from `let`."""

    def __init__(self, sections: dict[str, Mapping[str, Entry]]) -> None:
        self.parsers: list[Parser] = []
        self.predicates: dict[str, Predicate] = {}
        self.own_domains: dict[str, s.Expression] = {}
        """The constraints that keep decisions in domains that depend on their index."""
        self._written: dict[str, _Written] = {}
        self._declared: dict[str, Declaration] = {}
        self._open: list[str] = []
        for section, entries in sections.items():
            for key, entry in entries.items():
                self._note(section, key, entry)

    def _note(self, section: str, key: str, entry: Entry) -> None:
        place = entry.key_place(f"section {section!r}")
        call = PREDICATE.fullmatch(key) if section == "let" else None
        match = call or _KEY.fullmatch(key)
        if not match or not _is_name(name := match[1]):
            raise place.error(f"{key!r} is not a valid name; write 'name' or 'name[SetA, SetB]'")
        if name in self._written:
            raise place.error(f"{name!r} is already declared in {self._written[name].section!r}")
        if name in self.predicates:
            raise place.error(f"{name!r} is already declared as a predicate")
        if call:
            self.predicates[name] = read_predicate(
                name, call[2], place, entry.value_place(f"predicate {name!r}")
            )
            return
        axes = [_AXIS.fullmatch(part) for part in re.split(r",(?![^()]*\))", match[2])] if match[2] else []
        variables = tuple(tuple(re.findall(r"\w+", axis[1] or "")) for axis in axes if axis)
        flat = [variable for own in variables for variable in own]
        if not all(map(_is_name, flat)) or len(set(flat)) < len(flat):
            raise place.error("each index needs a name of its own, as in 'name[a in SetA, b in SetB]'")
        self._written[name] = _Written(section, entry, tuple(axis[2] for axis in axes if axis), variables)

    def __iter__(self) -> Iterator[str]:
        return iter(self._written)

    def __len__(self) -> int:
        return len(self._written)

    def __contains__(self, name: object) -> bool:
        return name in self._written

    def __getitem__(self, name: str) -> Declaration:
        if name not in self._declared:
            written = self._written[name]
            label = f"{written.section} {name!r}"
            head, place = written.entry.key_place(label), written.entry.value_place(label)
            if name in self._open:
                raise head.error(f"{name!r} depends on itself: {' -> '.join([*self._open, name])}")
            self._open.append(name)
            for axis, variables in zip(written.axes, written.variables, strict=True):
                self._require_axis(axis, variables, head)
            declare = {"given": self._given, "let": self._let, "find": self._find}[written.section]
            self._declared[name] = declare(name, written, place)
            self._open.pop()
        return self._declared[name]

    def declare_all(self) -> None:
        for name in self:
            self[name]

    def add(self, hidden: Declaration) -> None:
        self._declared.setdefault(hidden.name, hidden)

    def kept(self) -> dict[str, Declaration]:
        """Each after those that it uses. A shorthand is gone, since each use has become its expression."""
        return {name: item for name, item in self._declared.items() if not isinstance(item, Shorthand)}

    def parser(self, place: Place) -> Parser:
        self.parsers.append(PredicateParser(place, self, self.predicates, self.add))
        return self.parsers[-1]

    def _columns(self, name: str, place: Place) -> tuple[Type, ...]:
        if name not in self:
            raise place.error(f"unknown set {name!r}{suggestion(name, self)}")
        if not (columns := set_columns(self[name])):
            raise place.error(f"{name!r} is not a set")
        if any(column.degree for column in columns):
            raise place.error(f"{name!r} holds decimals, but only integers and names can be elements here")
        return columns

    def _element_type(self, name: str, place: Place) -> Type:
        if len(columns := self._columns(name, place)) > 1:
            raise place.error(f"{name!r} is not a set of single values")
        return columns[0]

    def _require_axis(self, axis: str, variables: tuple[str, ...], head: Place) -> None:
        columns = self._columns(axis, head)
        if len(variables) not in (0, len(columns)):
            example = f"({', '.join('uvwxyz'[: len(columns)])})" if len(columns) > 1 else "a"
            raise head.error(f"the index of {axis!r} is named as in '{example} in {axis}'")
        if len(columns) > 1:
            count = s.Length(s.NamedSet(axis, place=head, columns=columns), place=head)
            self.add(Let(positions_name(axis), head, _range_to(count)))

    def _is_set(self, name: str) -> bool:
        """A set may be named like a type, and then that name means the set."""
        written = self._written.get(name)
        may_be = written and not written.axes and written.section != "find" and name not in self._open
        return bool(may_be and set_columns(self[name]))

    def _given(self, name: str, written: _Written, place: Place) -> Declaration:
        axes, relation = written.axes, re.fullmatch(r"relation ?\((.+)\)", place.text)
        if place.text in ("set", "ordered set") and not axes:
            return GivenSet(name, place, place.text != "set")
        if relation and not axes:
            sets = tuple(part.strip() for part in relation[1].split(","))
            return GivenRelation(name, place, sets, tuple(self._element_type(item, place) for item in sets))
        kind, has_default, text = (part.strip() for part in place.text.partition("="))
        if kind == "int" or (kind in _TYPES and not self._is_set(kind)):
            table = GivenTable(name, place, axes, None, _TYPES[kind], kind)
            if kind == "decimal":
                self.add(Fraction(UNIT, place, Decimal(1)))
        elif kind in self:
            table = GivenTable(name, place, axes, kind, self._element_type(kind, place), "element")
        else:
            kinds = [*_TYPES, *([] if axes else ["set", "ordered set", "relation(A, B, ...)"])]
            raise place.error(
                f"expected {', '.join(kinds)} or a set's name{suggestion(kind, [*kinds, *self])}"
            )
        if not has_default:
            return table
        if not text:
            raise place.error("the default is missing after '='")
        default = int(text) if re.fullmatch(r"[-+]?[0-9]{1,30}", text) else text.strip("'\"")
        read = READERS.get(table.kind)
        return replace(table, default=read(default, lambda: f"{place}: its default") if read else default)

    def _loops(self, parser: Parser, written: _Written, place: Place) -> tuple[s.For, ...]:
        """Over the axes, with the indices that have names in scope."""
        loops = []
        for axis, variables in zip(written.axes, written.variables, strict=True):
            rows = parser.named_set(axis, place)
            outer = dict(parser.scope)
            loops.append(parser.loop(list(variables) or parser.index_names(rows), rows, place))
            parser.scope = parser.scope if variables else outer
        return tuple(loops)

    def _let(self, name: str, written: _Written, place: Place) -> Declaration:
        parser = self.parser(place)
        root, loops = parser.tree.root, self._loops(parser, written, place)
        if parser.is_collection(root):
            if loops:
                raise place.error(
                    f"a table holds single values; for a set, write a definition '{name}(a): ...'"
                )
            if (rows := parser.collection(root)).dynamic:
                raise place.error("a set under 'let' is computed from the data, so it cannot use a decision")
            return Let(name, place, rows)
        value = parser.value(root)
        if value.dynamic:
            if not all(written.variables):
                raise place.error(
                    f"this uses a decision, so each index needs a name, as in '{name}[a in Set]'"
                )
            parameters = tuple(variable for own in written.variables for variable in own)
            return Shorthand(name, place, written.axes, Predicate(parameters, parser.tree))
        if not loops:
            return Let(name, place, value)
        entries = s.Listing(
            (s.Generator((value,), loops, place=place),), False, place=place, columns=(value.type,)
        )
        type_ = replace(value.type.plain(), bit=value.type.bit or value.type.boolean)
        return Derived(name, place, written.axes, type_, Entries(entries))

    def _find(self, name: str, written: _Written, place: Place) -> Declaration:
        if place.text in _TYPES and not self._is_set(place.text):
            if place.text != "bool":
                raise place.error("a domain is a range, a list, a set's name or bool")
            return Find(
                name, place, written.axes, replace(_range_to(s.Number(2, place=place)), columns=(BIT,))
            )
        parser = self.parser(place)
        loops, domain = self._loops(parser, written, place), parser.collection(parser.tree.root)
        if domain.dynamic or len(domain.columns) > 1:
            raise place.error("a domain is a range, a list or a set of single values, computed from the data")
        if domain.columns[0].degree:
            raise place.error(
                "a domain holds integers or names, not decimals; count in a smaller unit, such as cents"
            )
        if not domain.free:
            return Find(name, place, written.axes, domain)
        find = Find(name, place, written.axes, hull(domain, loops))
        self.own_domains[f"domain of {name}"] = own_domain_test(parser, find, domain, loops)
        return find


def _is_name(word: str) -> bool:
    return word.isidentifier() and not keyword.iskeyword(word)


def _range_to(stop: s.Expression) -> s.Range:
    place = stop.place
    return s.Range(s.Number(0, place=place), stop, s.Number(1, place=place), place=place, columns=(INTEGER,))
