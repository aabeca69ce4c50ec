"""Lines of whole numbers, as the scheduling benchmarks' files have them."""

import re
from dataclasses import dataclass
from pathlib import Path

from mtac_pipeline.support.deadline import in_time, keep_time
from mtac_pipeline.support.errors import InputError, brief
from mtac_pipeline.support.files import read_filled

_WHOLE = re.compile(r"[0-9]{1,15}")


@dataclass(frozen=True)
class Line:
    place: str
    words: list[str]

    @property
    def text(self) -> str:
        return " ".join(self.words)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def numbers(self, what: str, count: int | None = None) -> list[int]:
        """`what` says what the line should hold."""
        keep_time()
        for word in self.words:
            if not _WHOLE.fullmatch(word):
                raise self.error(f"expected {what}, but {brief(word)} is not a whole number of 0 or more")
        if count is not None and len(self.words) != count:
            raise self.error(f"expected {what}: {count} numbers, not {len(self.words)}")
        return list(map(int, self.words))


def lines_of(text: str, file: str = "") -> list[Line]:
    """Without the blank ones, and the comments that begin with `#`."""
    numbered = enumerate(text.replace("\x1a", "").split("\n"), start=1)
    lines = (Line(f"{file}:{number}", line.split()) for number, line in in_time(numbered))
    return [line for line in lines if line.words and not line.words[0].startswith("#")]


def read_lines(path: Path) -> list[Line]:
    """There is at least one."""
    if not (lines := lines_of(read_filled(path, errors="replace"), str(path))):
        raise InputError(f"{path}: the file has only comments")
    return lines


def require_count(head: Line, lines: list[Line], count: int, what: str) -> None:
    """`head` announces so many of `what`, each on one of the lines."""
    if len(lines) < count:
        raise [head, *lines][-1].error(
            f"only {len(lines)} of the {count} {what} are listed; is it cut short?"
        )
    if len(lines) > count:
        raise lines[count].error(f"there is more here than the {count} {what} that are announced")
