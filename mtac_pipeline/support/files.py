"""The one place where text is read from and written to disk."""

import bz2
import contextlib
import gzip
import itertools
import json
import lzma
import os
import re
import threading
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import platformdirs
import yaml

from mtac_pipeline.support.caps import cap, require
from mtac_pipeline.support.deadline import keep_time
from mtac_pipeline.support.decoding import decode
from mtac_pipeline.support.errors import InputError, brief

_OPENERS: dict[str, Callable[..., Any]] = {
    ".gz": gzip.open,
    ".bz2": bz2.open,
    ".xz": lzma.open,
    ".lzma": lzma.open,
}
_PACKERS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": lambda content: gzip.compress(content, 6, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".lzma": lambda content: lzma.compress(content, lzma.FORMAT_ALONE),
}
_CHUNK = 2**20
_MOST_KEPT_UNMEASURED = 2**25


def shipped(folder: str) -> Path:
    """The `conf` or `specs` folder: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def cache_home() -> Path:
    return Path(os.environ.get("MTAC_CACHE_DIR") or platformdirs.user_cache_dir("mtac_pipeline"))


def exists(path: str | Path) -> bool:
    """False too where `Path.exists` would raise, as it does for a very long name."""
    return os.path.exists(path)


def plain_name(path: Path) -> str:
    """The file's name without its compression suffix."""
    return path.stem if path.suffix.lower() in _OPENERS else path.name


def plain_suffix(path: Path) -> str:
    """What kind of file it is: `.xml` for `a.XML.lzma`."""
    return Path(plain_name(path)).suffix.lower()


def plain_endings(path: Path) -> list[str]:
    """Its last two suffixes, and then its last: `.pb.txt` and `.txt` for `a.pb.txt.gz`."""
    return [Path(Path(plain_name(path)).stem).suffix.lower() + plain_suffix(path), plain_suffix(path)]


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it ends in .gz, .bz2, .xz or .lzma."""
    if "\0" in str(path):
        raise InputError(f"{path}: no file can have this name")
    try:
        with path.open("rb") as file:
            require("file_size", os.fstat(file.fileno()).st_size, path)
            if path.suffix.lower() in _OPENERS:
                return _unpacked(file, path)
            return b"".join(_chunks(file, "file_size", path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _chunks(file: IO[bytes], cap_name: str, path: Path) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        keep_time()
        require(cap_name, size := size + len(chunk), path)
        yield chunk


def _unpacked(packed: IO[bytes], path: Path) -> bytes:
    """Large content is unpacked twice: once to measure it, so that none of a bomb is kept."""
    suffix = path.suffix.lower()
    try:
        with _OPENERS[suffix](packed) as file:
            kept: list[bytes] = []
            chunks = _chunks(file, "decompressed_size", path)
            kept += itertools.islice(chunks, _MOST_KEPT_UNMEASURED // _CHUNK)
            if sum(map(len, chunks)):
                file.seek(sum(map(len, kept)))
                kept += _chunks(file, "decompressed_size", path)
            return b"".join(kept)
    except EOFError:
        raise InputError(f"{path}: the {suffix} file is cut short") from None
    except (OSError, zlib.error, lzma.LZMAError, MemoryError) as error:
        raise InputError(f"{path}: damaged, or not a {suffix} file: {error}") from None


def read_text(path: Path, *, errors: str = "strict") -> str:
    """The file's text with plain line ends. Use `errors="replace"` where only comments can be outside ASCII."""
    return decode(read_bytes(path), str(path), errors)


def read_filled(path: Path, *, errors: str = "strict") -> str:
    """As `read_text`, for a kind of file that cannot be empty."""
    text = read_text(path, errors=errors)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def write_text(path: Path, text: str) -> None:
    # Only half of a surrogate pair has no UTF-8, and JSON reads this escape for it back.
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, content: bytes) -> None:
    """Replace the file in one step, so that an interrupted write leaves the old content. Its ending may pack it."""
    partial = path.parent / f".{path.name[:50]}.{os.getpid()}.{threading.get_ident()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_PACKERS.get(path.suffix.lower(), bytes)(content))
        partial.replace(path)
    except OSError as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


class _LongFloat(float):
    """One whose text has more digits than a float keeps. A table of decimals reads the text."""

    written: str


def _float(text: str) -> float:
    if len(text) < 17:
        return float(text)
    number = _LongFloat(text)
    number.written = text
    return number


def read_json(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keep_time()
        mapping: dict[str, Any] = {}
        for key, value in pairs:
            if key in mapping:
                raise ValueError(f"the key {brief(key)} appears twice")
            mapping[key] = value
        return mapping

    text = read_filled(path)
    require("nesting", _json_depth(text), path)
    try:
        return json.loads(text, object_pairs_hook=without_repeats, parse_float=_float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}:{error.lineno}:{error.colno}: not valid JSON: {_json_cause(error)}"
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos : error.pos + 1]
    if before == "," and after in ("]", "}"):
        return "a comma after the last item"
    hints = {"/": "JSON has no comments", "#": "JSON has no comments", "'": "use double quotes"}
    return f"{error.msg}; {hints[after]}" if after in hints else error.msg


def _json_depth(text: str) -> int:
    outside_strings = re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text).encode()
    others = bytes(set(range(256)) - set(b"[]{}"))
    steps = outside_strings.translate(bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff"), others)
    return max(itertools.accumulate(memoryview(steps).cast("b")), default=0)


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

    def ascend_resolver(self) -> None:
        """The composer calls this after each node. PyYAML's own serves only path resolvers, and there are none."""
        keep_time()


class _QuickLoader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    yaml_implicit_resolvers = _DataLoader.yaml_implicit_resolvers
    ascend_resolver = _DataLoader.ascend_resolver


class _DataConstructor(yaml.constructor.SafeConstructor):
    def __init__(self) -> None:
        super().__init__()
        self._checked: set[yaml.Node] = set()

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        keep_time()
        made = super().construct_object(node, deep)
        return (
            _float(node.value)
            if type(made) is float and re.match(_PLAIN_SCALARS["float"], node.value)
            else made
        )

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        """Looks for repeats before `<<` brings in other keys, which a mapping's own may override."""
        if node not in self._checked:
            self._checked.add(node)
            seen = set()
            for key_node, _ in node.value:
                if isinstance(key_node, yaml.ScalarNode) and not key_node.tag.endswith(":merge"):
                    key = self.construct_object(key_node)
                    if key in seen:
                        problem = f"the key {brief(key)} appears twice"
                        raise yaml.MarkedYAMLError(problem=problem, problem_mark=key_node.start_mark)
                    seen.add(key)
        super().flatten_mapping(node)


def compose_yaml(text: str, file: str, loader: Any) -> yaml.Node | None:
    """The document's nodes, once its events have shown that it is within the limits."""
    if "\xa0" in text:
        # Text copied from a web page has no-break spaces where YAML needs plain ones.
        text = re.sub(r"(?m)^[ \xa0-]+|(?<=\w:)\xa0+", lambda found: found[0].replace("\xa0", " "), text)
    deepest, aliased = cap("nesting"), 0
    # The size and the height of each anchored node, and of each open one so far.
    anchored: dict[str, tuple[int, int] | None] = {}
    open_nodes: list[list[Any]] = [[0, 0, None]]
    events: Iterator[Any] = yaml.parse(text, loader)
    for event in events:
        keep_time()
        size, height, anchor, line = 1, 0, getattr(event, "anchor", None), event.start_mark.line + 1
        if isinstance(event, yaml.CollectionStartEvent):
            open_nodes.append([1, 0, anchor])
            anchored[anchor or ""] = None
            size = 0
        elif isinstance(event, yaml.CollectionEndEvent):
            size, inner_height, anchor = open_nodes.pop()
            anchored[anchor or ""] = size, (height := inner_height + 1)
        elif isinstance(event, yaml.AliasEvent):
            where = f"{file}:{line}"
            if not (target := anchored.get(anchor or "", (1, 0))):
                raise InputError(f"{where}: the alias *{anchor} is inside the value that it stands for")
            size, height = target
            require("yaml_aliases", aliased := aliased + size, where)
        elif anchor:
            # Each use of a long text is work for whatever reads it.
            anchored[anchor] = 1 + len(event.value) // 10, 0
        open_nodes[-1][:2] = open_nodes[-1][0] + size, max(open_nodes[-1][1], height)
        if (depth := len(open_nodes) - 1 + height) > deepest:
            require("nesting", depth, f"{file}:{line}")
    return yaml.compose(text, loader)


def yaml_error(file: str, error: Exception) -> InputError:
    if isinstance(error, RecursionError):
        return InputError(f"{file}: nested too deeply")
    if isinstance(error, yaml.MarkedYAMLError) and error.problem_mark:
        mark = error.problem_mark
        cause = ", ".join(filter(None, [error.context, error.problem]))
        cause += "; indent with spaces, not tabs" if "'\\t'" in cause else ""
        return InputError(f"{file}:{mark.line + 1}:{mark.column + 1}: not valid YAML: {cause}")
    return InputError(f"{file}: not valid YAML: {''.join(str(error).splitlines()[:1])}")


def read_yaml(path: Path) -> Any:
    text = read_filled(path)
    try:
        try:
            node = compose_yaml(text, str(path), _QuickLoader)
        except yaml.YAMLError:
            # This one allows a little more, and explains itself better.
            node = compose_yaml(text, str(path), _DataLoader)
        return node and _DataConstructor().construct_document(node)
    except InputError:
        raise
    # The last three come from a tag that does not fit its value, as in `!!bool 7`.
    except (yaml.YAMLError, RecursionError, ValueError, LookupError, AttributeError, TypeError) as error:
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
