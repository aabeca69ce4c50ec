"""A spec's sections, read and checked."""

import ast
import re
from collections.abc import Mapping
from pathlib import Path

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.declaring import Declarations
from mtac_pipeline.language.derived import Entries
from mtac_pipeline.language.document import read_document
from mtac_pipeline.language.entries import Entry
from mtac_pipeline.language.families import closed
from mtac_pipeline.language.objectives import read_objective
from mtac_pipeline.language.sections import (
    find_spec,
    listed,
    refuse_unknown,
    sections_of,
)
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import (
    Find,
    Let,
    Objective,
    Preference,
    Spec,
)
from mtac_pipeline.support.caps import cap, refusal
from mtac_pipeline.support.errors import InputError, TooLargeError
from mtac_pipeline.support.files import read_text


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
    reader.declare_all()
    constraints = {
        name: reader.condition(entry.value_place(f"constraint {name!r}"))
        for name, entry in listed(sections, "constraints").items()
    }
    for name in constraints.keys() & reader.own_domains.keys():
        raise constraints[name].place.error(
            "this name is taken by a domain that depends on its index; use another"
        )
    objective = reader.objective(sections)
    preferences = {name: reader.preference(entry) for name, entry in listed(sections, "prefer").items()}
    trees = [*(parser.tree for parser in reader.parsers), *(one.body for one in reader.predicates.values())]
    nodes = [node for tree in trees for node in ast.walk(tree.root)]
    patterns = {node: names for parser in reader.parsers for node, names in parser.patterns.items()}
    spec = Spec(
        name=prose("name") or Path(file).stem,
        description=prose("description"),
        text=text,
        file=file,
        declarations=reader.kept(),
        constraints=reader.own_domains | constraints,
        objective=objective,
        preferences=preferences,
        agreements=tuple(agreement for parser in reader.parsers for agreement in parser.agreements),
        symbols=frozenset(
            name
            for n in nodes
            if isinstance(n, ast.Constant) and isinstance(n.value, str)
            for name in patterns.get(n, [n.value])
        ),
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
        elif isinstance(entries := getattr(item, "compute", None), Entries):
            depth(entries.listing)
    for root in spec.roots:
        depth(root)


class _Reader(Declarations):
    def condition(self, place: Place) -> s.Expression:
        parser = self.parser(place)
        return parser.boolean(parser.tree.root)

    def objective(self, sections: Mapping[str, Entry]) -> Objective | None:
        def read(place: Place) -> s.Expression:
            parser = self.parser(place)
            return parser.number(parser.tree.root)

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
