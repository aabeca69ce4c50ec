"""What the spec reader needs of a document, and one kind that has it: nested dictionaries of text."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from mtac_pipeline.language.source import Place, Source


class Entry(Protocol):
    """One `key: value` of a document, or the document itself."""

    @property
    def file(self) -> str: ...

    @property
    def key(self) -> str: ...

    @property
    def is_mapping(self) -> bool: ...

    def key_place(self, label: str) -> Place: ...

    def value_place(self, label: str) -> Place: ...

    def entries(self, label: str) -> Mapping[str, "Entry"]: ...


@dataclass(frozen=True)
class PlainEntry:
    file: str
    key: str
    value: Any

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict)

    def key_place(self, label: str) -> Place:
        return Source(self.file, label, self.key).whole()

    def value_place(self, label: str) -> Place:
        return Source(self.file, label, self.value).whole()

    def entries(self, label: str) -> Mapping[str, Entry]:
        return {key: PlainEntry(self.file, key, value) for key, value in self.value.items()}
