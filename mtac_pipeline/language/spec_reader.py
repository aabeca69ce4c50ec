"""A spec's sections, read and checked."""

import ast
import keyword
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.document import read_document
from mtac_pipeline.language.entries import Entry
from mtac_pipeline.language.families import closed
from mtac_pipeline.language.objectives import read_objective
from mtac_pipeline.language.parser import Parser, set_columns
from mtac_pipeline.language.predicates import Predicate, PredicateParser, read_predicate
from mtac_pipeline.language.sections import (
    PREDICATE,
    find_spec,
    listed,
    refuse_unknown,
    sections_of,
)
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import (
    Declaration,
    Find,
    GivenRelation,
    GivenSet,
    GivenTable,
    Let,
    Objective,
    Preference,
    Spec,
)
from mtac_pipeline.language.types import INTEGER, Type
from mtac_pipeline.support.caps import cap, refusal
from mtac_pipeline.support.errors import InputError, TooLargeError, suggestion
from mtac_pipeline.support.files import read_text

_KEY = re.compile(r"(\w+)\s*(?:\[([^\[\]]+)\])?")


def load_spec(source: str | Path) -> Spec:
    """Read a shipped spec by its name, or a spec file by its path."""
    path, file = find_spec(source, Path())
    return parse_spec(read_text(path), file, path)


def parse_spec(text: str, file: str = "spec", path: Path | None = None) -> Spec:
    """`path` is where the text came from, so that a family beside it can be found."""
    try:
        return read_spec(*closed(read_document(text, file), text, path))
    except RecursionError:
        raise TooLargeError(f"{file}: its definitions are {refusal('nesting', cap('nesting') + 1)}") from None


def read_spec(document: Entry, text: str) -> Spec:
    file, sections = document.file, sections_of(document)
    for required in ("find", "constraints"):
        if required not in sections:
            raise InputError(f"{file}: the section {required!r} is missing")

    def prose(name: str) -> str:
        return sections[name].value_place(name).text if name in sections else ""

    if not listed(sections, "find"):
        raise sections["find"].key_place("section 'find'").error("a spec needs at least one decision")
    reader = _Reader({name: listed(sections, name) for name in ("given", "let", "find")})
    declarations = reader.declare_all()
    constraints = {
        name: reader.condition(entry.value_place(f"constraint {name!r}"))
        for name, entry in listed(sections, "constraints").items()
    }
    objective = reader.objective(sections)
    preferences = {name: reader.preference(entry) for name, entry in listed(sections, "prefer").items()}
    trees = [*(parser.tree for parser in reader.parsers), *(one.body for one in reader.predicates.values())]
    nodes = [node for tree in trees for node in ast.walk(tree.root)]
    spec = Spec(
        name=prose("name") or Path(file).stem,
        description=prose("description"),
        text=text,
        file=file,
        declarations=declarations,
        constraints=constraints,
        objective=objective,
        preferences=preferences,
        agreements=tuple(agreement for parser in reader.parsers for agreement in parser.agreements),
        symbols=frozenset(n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)),
    )
    _require_shallow(spec)
    return spec


def _require_shallow(spec: Spec) -> None:
    """A `let` or a predicate adds its own depth to each use of it."""
    depths: dict[str, int] = {}
    deepest = cap("nesting")

    def depth(node: s.Node) -> int:
        used = depths.get(node.name, 0) if isinstance(node, s.Constant | s.NamedSet) else 0
        found = 1 + max(map(depth, node.children), default=used)
        if found > deepest:
            raise node.place.error(f"with what it uses, this is {refusal('nesting', found)}", TooLargeError)
        return found

    for name, item in spec.declarations.items():
        if isinstance(item, Let | Find):
            depths[name] = depth(item.value if isinstance(item, Let) else item.domain)
    for root in spec.roots:
        depth(root)


class _Reader(Mapping[str, Declaration]):
    """Checks each declaration when it is first used, so a table may be indexed by a set from `let`."""

    def __init__(self, sections: dict[str, Mapping[str, Entry]]) -> None:
        self.parsers: list[Parser] = []
        self._entries: dict[str, tuple[str, Entry, list[str]]] = {}
        self._declared: dict[str, Declaration] = {}
        self._open: list[str] = []
        self.predicates: dict[str, Predicate] = {}
        for section, entries in sections.items():
            for key, entry in entries.items():
                place = entry.key_place(f"section {section!r}")
                call = PREDICATE.fullmatch(key) if section == "let" else None
                match = call or _KEY.fullmatch(key)
                if not match or not match[1].isidentifier() or keyword.iskeyword(match[1]):
                    raise place.error(f"{key!r} is not a valid name; write 'name' or 'name[SetA, SetB]'")
                if match[1] in self._entries:
                    raise place.error(f"{match[1]!r} is already declared in {self._entries[match[1]][0]!r}")
                if match[1] in self.predicates:
                    raise place.error(f"{match[1]!r} is already declared as a predicate")
                if call:
                    body = entry.value_place(f"predicate {call[1]!r}")
                    self.predicates[call[1]] = read_predicate(call[1], call[2], place, body)
                    continue
                axes = [axis.strip() for axis in match[2].split(",")] if match[2] else []
                self._entries[match[1]] = section, entry, axes

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __getitem__(self, name: str) -> Declaration:
        if name not in self._declared:
            section, entry, axes = self._entries[name]
            head, place = entry.key_place(f"{section} {name!r}"), entry.value_place(f"{section} {name!r}")
            if name in self._open:
                raise head.error(f"{name!r} depends on itself: {' -> '.join([*self._open, name])}")
            self._open.append(name)
            for axis in axes:
                self._element_type(axis, head)
            declare = {"given": self._given, "let": self._let, "find": self._find}[section]
            self._declared[name] = declare(name, tuple(axes), place)
            self._open.pop()
        return self._declared[name]

    def declare_all(self) -> dict[str, Declaration]:
        for name in self:
            self[name]
        return self._declared

    def condition(self, place: Place) -> s.Expression:
        parser = self._parser(place)
        return parser.boolean(parser.tree.root)

    def objective(self, sections: Mapping[str, Entry]) -> Objective | None:
        def read(place: Place) -> s.Expression:
            parser = self._parser(place)
            return parser.integer(parser.tree.root)

        objective, weights = read_objective(sections, read)
        self._declared.update(weights)
        return objective

    def preference(self, entry: Entry) -> Preference:
        label = f"preference {entry.key!r}"
        parts = entry.entries(label) if entry.is_mapping else {}
        refuse_unknown(parts, ("holds", "weight"), label, "key")
        if "holds" not in parts:
            raise entry.value_place(label).error("expected {holds: EXPRESSION, weight: N}")
        weight = 1
        if "weight" in parts:
            place = parts["weight"].value_place(label)
            if not (number := re.fullmatch(r"([0-9]{1,18})(\.0+)?", place.text)):
                raise place.error("the weight must be a whole number, 0 or more")
            weight = int(number[1])
        return Preference(self.condition(parts["holds"].value_place(label)), weight)

    def _parser(self, place: Place) -> Parser:
        self.parsers.append(PredicateParser(place, self, self.predicates))
        return self.parsers[-1]

    def _element_type(self, name: str, place: Place) -> Type:
        if name not in self:
            raise place.error(f"unknown set {name!r}{suggestion(name, self)}")
        columns = set_columns(self[name])
        if not columns or len(columns) > 1:
            raise place.error(f"{name!r} is not a set of single values")
        return columns[0]

    def _given(self, name: str, axes: tuple[str, ...], place: Place) -> Declaration:
        relation = re.fullmatch(r"relation ?\((.+)\)", place.text)
        if place.text == "int":
            return GivenTable(name, place, axes, None, INTEGER)
        if place.text == "set" and not axes:
            return GivenSet(name, place)
        if relation and not axes:
            sets = tuple(part.strip() for part in relation[1].split(","))
            return GivenRelation(name, place, sets, tuple(self._element_type(item, place) for item in sets))
        if place.text in self:
            return GivenTable(name, place, axes, place.text, self._element_type(place.text, place))
        kinds = "int or a set's name" if axes else "int, set, relation(A, B, ...) or a set's name"
        hint = suggestion(place.text, ["int", *self] if axes else ["int", "set", *self])
        raise place.error(f"expected {kinds}{hint}")

    def _let(self, name: str, axes: tuple[str, ...], place: Place) -> Declaration:
        if axes:
            raise place.error("'let' defines constants and sets, which take no index")
        parser = self._parser(place)
        root = parser.tree.root
        value = parser.collection(root) if parser.is_collection(root) else parser.value(root)
        if value.dynamic:
            raise place.error("'let' is computed from the data, so it cannot use a decision")
        return Let(name, place, value)

    def _find(self, name: str, axes: tuple[str, ...], place: Place) -> Declaration:
        if place.text in ("int", "bool") and place.text not in self:
            raise place.error("a domain is a range, a list or a set's name; use range(2) for yes or no")
        parser = self._parser(place)
        domain = parser.collection(parser.tree.root)
        if domain.dynamic or len(domain.columns) > 1:
            raise place.error("a domain is a range, a list or a set of single values, computed from the data")
        return Find(name, place, axes, domain)
