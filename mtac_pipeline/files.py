"""The one place where text is read from and written to disk."""

import codecs
import json
import os
import re
from pathlib import Path
from typing import Any

import platformdirs
import yaml

from mtac_pipeline.errors import InputError, brief

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def shipped(folder: str) -> Path:
    """The `conf` or `specs` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def cache_home() -> Path:
    return Path(os.environ.get("MTAC_CACHE_DIR") or platformdirs.user_cache_dir("mtac_pipeline"))


def read_text(path: Path, *, errors: str = "strict") -> str:
    """The file's text with plain line ends: UTF-8, unless a byte-order mark says otherwise."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: the text is not UTF-8; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: this is binary data, or UTF-16 with no byte-order mark; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, so that an interrupted write leaves the old content."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8", newline="\n")
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise ValueError(f"the key {brief(key)} appears twice")
            mapping[key] = value
        return mapping

    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}:{error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


_PLAIN_SCALARS = {
    "int": r"[-+]?(0|[1-9][0-9]*)$",
    "float": r"[-+]?(0|[1-9][0-9]*)\.[0-9]+$",
    "null": r"$",
    "merge": r"<<$",
}


class _DataLoader(yaml.SafeLoader):
    """YAML in which only plain decimals are numbers, so that `NO`, `on` and `007` stay names."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        None: [(f"tag:yaml.org,2002:{tag}", re.compile(pattern)) for tag, pattern in _PLAIN_SCALARS.items()]
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = super().construct_mapping(node, deep)
        seen = set()
        for key_node, _ in node.value:
            key = self.construct_object(key_node)
            if key in seen:
                problem = f"the key {brief(key)} appears twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key_node.start_mark)
            seen.add(key)
        return mapping


def yaml_error(file: str, error: Exception) -> InputError:
    if isinstance(error, RecursionError):
        return InputError(f"{file}: nested too deeply")
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        mark = error.problem_mark
        cause = ", ".join(filter(None, [error.context, error.problem]))
        return InputError(f"{file}:{mark.line + 1}:{mark.column + 1}: not valid YAML: {cause}")
    return InputError(f"{file}: not valid YAML: {str(error).splitlines()[0]}")


def read_yaml(path: Path) -> Any:
    text = read_text(path)
    try:
        return yaml.load(text, _DataLoader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise yaml_error(str(path), error) from None


def require_format(file: str, found: object, newest: int) -> None:
    """Refuse a stored file whose `format` this version does not know."""
    if isinstance(found, float) and found.is_integer():
        found = int(found)
    if type(found) is not int or found < 1:
        raise InputError(f"{file}: 'format' must be a version number such as {newest}, not {brief(found)}")
    if found > newest:
        raise InputError(
            f"{file}: format {found} is newer than this mtac_pipeline reads ({newest}); upgrade mtac_pipeline"
        )
