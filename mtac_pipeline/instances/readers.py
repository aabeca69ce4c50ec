"""Instances from files and dictionaries."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mtac_pipeline.errors import InputError
from mtac_pipeline.files import read_json, read_yaml
from mtac_pipeline.instances.dimacs import read_graph
from mtac_pipeline.language.binding import bind
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec

_GRAPH_SUFFIXES = (".col", ".clq", ".dimacs")
_READERS = {".json": read_json, ".yaml": read_yaml, ".yml": read_yaml} | dict.fromkeys(
    _GRAPH_SUFFIXES, read_graph
)


def load_instance(
    spec: Spec,
    source: str | Path | Mapping[str, Any] | None = None,
    *,
    parameters: Mapping[str, int] | None = None,
) -> Instance:
    """One case of the spec, from a JSON, YAML or DIMACS file or a dictionary.

    `parameters` supply or override the spec's integers.
    """
    if source is None or isinstance(source, Mapping):
        return bind(spec, source or {}, "the instance", parameters)
    path = Path(source)
    suffix = path.suffix.lower()
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not an instance file")
    if suffix not in _READERS:
        raise InputError(f"{path}: unknown kind of file; an instance ends in one of {', '.join(_READERS)}")
    data = _READERS[suffix](path)
    return bind(spec, wanted_by(spec, data) if suffix in _GRAPH_SUFFIXES else data, str(path), parameters)


def wanted_by(spec: Spec, offered: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in offered.items() if key in spec.givens}


def instance_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The folder's instance files and its other files, by name. Hidden files and subfolders are left out."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    known = [path for path in files if path.suffix.lower() in _READERS]
    if not known:
        raise InputError(f"{folder}: holds no instance files; they end in one of {', '.join(_READERS)}")
    return known, [path for path in files if path.suffix.lower() not in _READERS]
