"""A spec's YAML as entries that remember where they stand. Values stay text: YAML never interprets them."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from mtac_pipeline.language.entries import Entry
from mtac_pipeline.language.sections import LISTS, OBJECTIVES
from mtac_pipeline.language.source import Place, Source
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.files import compose_yaml, yaml_error

_KEY = r"[ \t]+\w+(?:\[.*?\]|\(.*?\))?:[ \t]+"
# Expressions that the language allows but YAML would take for broken flow collections.
_NEEDS_QUOTES = (
    re.compile(r"(?m)(\{\s*holds:[ \t]+)([^'\"\s].*?)(\s*,\s*weight:[^,}]*\})"),
    re.compile(r"(?m)(\{\s*weight:[^,}]*,\s*holds:[ \t]+)([^'\"\s].*)(\}[ \t]*$)"),
    re.compile(rf"(?m)^({_KEY})([\[{{][^:\n]*\bfor\b[^:\n]*[\]}}])([ \t]*(?:#.*)?)$"),
    re.compile(rf"(?m)^({_KEY})([\[{{][^:\n#]*[\]}}][ \t]*[-|&][^:\n#]*[^\s:#])([ \t]*(?:#.*)?)$"),
)


@dataclass(frozen=True)
class YamlEntry(Entry):
    value: yaml.Node
    key_node: yaml.Node
    document: str

    def key_place(self, label: str) -> Place:
        return self._place(self.key_node, label)

    def value_place(self, label: str) -> Place:
        return self._place(self.value, label)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, yaml.MappingNode)

    def entries(self, label: str) -> dict[str, "YamlEntry"]:
        if isinstance(self.value, yaml.ScalarNode) and not self.value.value:
            return {}
        if not self.is_mapping:
            raise self.value_place(label).error("expected lines of the form 'name: ...'")
        found: dict[str, YamlEntry] = {}
        for key_node, node in self.value.value:
            place = self._place(key_node, label)
            # The names of sections are the language's own, so their letter case says nothing.
            key = place.text.lower() if self.key_node is self.value and not self.key else place.text
            if key in found:
                raise place.error(f"{key!r} appears twice")
            found[key] = YamlEntry(self.file, key, node, key_node, self.document)
        return found

    def _place(self, node: yaml.Node, label: str) -> Place:
        line, column = node.start_mark.line + 1, node.start_mark.column + 1
        written = self.document[node.start_mark.index : node.end_mark.index]
        if isinstance(node, yaml.ScalarNode):
            text = node.value
            if node.style in ("|", ">"):
                written, line, column = written.partition("\n")[2], line + 1, 1
                # Unfolded, so that a comment ends with its line.
                text = written
            elif node.style:
                written, column = written[1:], column + 1
            elif written.startswith("!"):
                source = Source(self.file, label, written, written, line, column)
                raise source.whole().error("YAML reads '!' as a tag; negate with 'not'")
        elif isinstance(node, yaml.SequenceNode) and not node.flow_style:
            items = [self._place(item, label).text for item in node.value]
            text = f"[{', '.join(items)}]"
        else:
            text = written
        return Source(self.file, label, text, written, line, column).whole()


def read_document(text: str, file: str) -> YamlEntry:
    if not text.strip():
        raise InputError(f"{file}: the file is empty")
    try:
        try:
            node = compose_yaml(text, file, yaml.BaseLoader)
        except yaml.YAMLError:
            for pattern in _NEEDS_QUOTES:
                text = pattern.sub(lambda m: m[1] + json.dumps(m[2], ensure_ascii=False) + m[3], text)
            node = compose_yaml(text, file, yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise yaml_error(file, error) from None
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"{file}: a spec is a YAML mapping with the sections 'find' and 'constraints'")
    return YamlEntry(file, "", node, node, text)


def as_data(text: str) -> dict[str, Any]:
    """A valid spec as nested dictionaries of its texts."""
    return as_texts(read_document(text, "").entries(""))


def as_texts(sections: Mapping[str, Entry]) -> dict[str, Any]:
    def plain(entry: Entry, depth: int) -> Any:
        if depth and (entry.is_mapping or not entry.value_place("").text):
            return {
                key: plain(one, depth - 1) for key, one in entry.entries(f"section {entry.key!r}").items()
            }
        return entry.value_place(entry.key).source.text

    return {
        key: plain(entry, 2 if key == "prefer" else key in LISTS + OBJECTIVES)
        for key, entry in sections.items()
    }
