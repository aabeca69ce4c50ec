"""The size limits. An environment variable changes each, so it holds in workers and in `solver.py` too."""

import os
import re
import sys

from mtac_pipeline.support.errors import InputError, TooLargeError, brief

_CAPS = {
    "file_size": (1_000_000_000, "the file has at least {} bytes"),
    "decompressed_size": (500_000_000, "it unpacks to at least {} bytes"),
    "nesting": (120, "nested too deeply, to at least {} levels"),
    "yaml_aliases": (10_000_000, "its aliases stand for at least {} values"),
    "domain_size": (50_000_000, "{} values would be listed one by one"),
    "ground_size": (50_000_000, "this grounds to {} cases"),
    "pattern_states": (20_000, "the pattern's automaton takes at least {} states"),
    "export_size": (100_000_000, "the export would take about {} bytes or more"),
}
_SETTING = re.compile(r"([0-9]{1,18})([kmg]?)", re.IGNORECASE)
_DEEPEST_SETTING = 1000
_FRAMES_PER_LEVEL = 8


def variable(name: str) -> str:
    return f"MTAC_MAX_{name.upper()}"


def cap(name: str) -> int:
    """The limit that is in force."""
    if not (text := os.environ.get(variable(name), "").strip()):
        return _CAPS[name][0]
    if not (found := _SETTING.fullmatch(text)):
        raise InputError(
            f"{variable(name)}: expected a whole number, such as 5000, 200M or 2G, not {brief(text)}"
        )
    value = int(found[1]) * 1000 ** ("kmg".index(found[2].lower()) + 1 if found[2] else 0)
    if name == "nesting":
        if value > _DEEPEST_SETTING:
            raise InputError(f"{variable(name)}: can be at most {_DEEPEST_SETTING}, not {value}")
        # Whatever is let through is then walked by recursion.
        sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_PER_LEVEL * value))
    return value


def refusal(name: str, amount: float) -> str:
    """Why `amount` is refused, and what to do about it."""
    size = f"{amount:,.0f}" if amount < 10**18 else "over 10**18"
    return f"{_CAPS[name][1].format(size)}; the limit {name} is {cap(name):,} (to raise it, set {variable(name)})"


def require(name: str, amount: float, where: object) -> None:
    """Call this before the memory is taken. `where` heads the message."""
    if amount > cap(name):
        raise TooLargeError(f"{where}: {refusal(name, amount)}")


class Budget:
    """The limit `ground_size` on all that one file expands to. `line` is where the work has got to."""

    def __init__(self, file: str) -> None:
        self.file, self.line = file, 1
        self._spent, self._limit = 0.0, cap("ground_size")

    @property
    def where(self) -> str:
        return f"{self.file}:{self.line}"

    def spend(self, amount: float) -> None:
        """Call this before the memory is taken."""
        self._spent += amount
        if self._spent > self._limit:
            require("ground_size", self._spent, self.where)
