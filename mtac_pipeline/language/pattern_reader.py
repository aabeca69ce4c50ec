"""Reads the text of a pattern. An error points at its place inside the quotes."""

import re

from mtac_pipeline.language.patterns import Alternatives, InTurn, OneOf, Pattern, Repeat
from mtac_pipeline.language.source import Place
from mtac_pipeline.support.caps import cap, refusal
from mtac_pipeline.support.errors import InputError, TooLargeError

_BARE = r"""[^\s|()*+?{}\[\].^$,\\'"]+"""
_TOKEN = re.compile(rf"""{_BARE}|'[^']*'|"[^"]*"|\{{[^{{}}]*\}}|\[\s*\^|\S""")
_ELEMENT = re.compile(rf"""{_BARE}|'[^']*'|"[^"]*\"""")
_COUNTS = re.compile(r"\{\s*([0-9]{0,18})\s*(?:(,)\s*([0-9]{0,18})\s*)?\}")
_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_ANCHOR = "the whole sequence must match, so '^' and '$' are not needed; for any but a name, write [^name]"
_STRAYS = {
    ")": "this ')' closes nothing",
    "]": "this ']' closes nothing",
    "}": "this '}' closes nothing",
    "{": "this '{' is never closed",
    "'": "this quote is never closed",
    '"': "this quote is never closed",
    ",": "elements are separated by spaces; put a name that holds a comma in quotes",
    "\\": "a pattern has no escapes; put a name that holds special characters in quotes",
    "^": _ANCHOR,
    "$": _ANCHOR,
}


class PatternReader:
    """`place` is that of the string, with its quotes."""

    def __init__(self, text: str, place: Place) -> None:
        self.elements: dict[str, tuple[int, Place]] = {}
        """Each as written, with its number and its first place."""
        self._place, self._offsets = place, _offsets(text, place)
        self._tokens, self._at = list(_TOKEN.finditer(text)), 0

    def read(self) -> Pattern:
        if not self._tokens:
            raise self._place.error("the pattern is empty")
        pattern = self._alternatives(1)
        if self._next():
            raise self._error(_STRAYS[")"], self._at)
        return pattern

    def _next(self) -> str:
        return self._tokens[self._at][0] if self._at < len(self._tokens) else ""

    def _place_of(self, at: int) -> Place:
        start, end = self._tokens[at].span()
        return Place(self._place.source, self._offsets[start], self._offsets[end - 1] + 1)

    def _error(self, cause: str, at: int, kind: type[InputError] = InputError) -> InputError:
        where = f"at character {self._tokens[at].start() + 1} of the pattern"
        return self._place_of(at).error(f"{where}, {cause}", kind)

    def _alternatives(self, depth: int) -> Pattern:
        items = [self._in_turn(depth)]
        while self._next() == "|":
            self._at += 1
            items.append(self._in_turn(depth))
        return items[0] if len(items) == 1 else Alternatives(tuple(items))

    def _in_turn(self, depth: int) -> Pattern:
        items = []
        while self._next() not in ("", "|", ")"):
            items.append(self._repeated(self._single(depth)))
        if items:
            return items[0] if len(items) == 1 else InTurn(tuple(items))
        if self._next() == "|" or (self._at and self._tokens[self._at - 1][0] == "|"):
            cause = "'|' needs something on each side; mark an optional part with '?'"
            raise self._error(cause, self._at - (self._next() != "|"))
        if not self._at:
            raise self._error(_STRAYS[")"], 0)
        raise self._error(
            "this '(' holds nothing" if self._next() else "this '(' is never closed", self._at - 1
        )

    def _single(self, depth: int) -> Pattern:
        token, at = self._next(), self._at
        self._at += 1
        if token == "(":
            if depth >= cap("nesting"):
                raise self._error(f"it is {refusal('nesting', depth + 1)}", at, TooLargeError)
            inner = self._alternatives(depth + 1)
            if not self._next():
                raise self._error("this '(' is never closed", at)
            self._at += 1
            return inner
        if token == ".":
            if self._touches(at, at - 1) and self._touches(at, at + 1):
                raise self._error("'.' is any element; set it off by spaces, or put the name in quotes", at)
            return OneOf(frozenset(), True)
        if token[0] == "[":
            return OneOf(self._listed(at), token != "[")
        if _is_count(token):
            raise self._error(f"{token!r} has nothing before it to repeat", at)
        return OneOf(frozenset({self._element(at)}), False)

    def _listed(self, opening: int) -> frozenset[int]:
        members = set()
        while (token := self._next()) != "]":
            if not token:
                raise self._error("this '[' is never closed", opening)
            if not _ELEMENT.fullmatch(token) and token not in "'\"\\":
                raise self._error("'[ ]' holds only elements, separated by spaces", self._at)
            members.add(self._element(self._at))
            self._at += 1
        if not members:
            raise self._error("this '[' lists no element", opening)
        self._at += 1
        return frozenset(members)

    def _element(self, at: int) -> int:
        token = self._tokens[at][0]
        if token in _STRAYS:
            raise self._error(_STRAYS[token], at)
        if self._touches(at, at - 1):
            raise self._error("elements are separated by spaces", at)
        if token not in self.elements:
            self.elements[token] = len(self.elements), self._place_of(at)
        return self.elements[token][0]

    def _touches(self, at: int, other: int) -> bool:
        """Whether the other token is an element, with no space between the two."""
        if not 0 <= other < len(self._tokens) or not _ELEMENT.fullmatch(self._tokens[other][0]):
            return False
        return self._tokens[min(at, other)].end() == self._tokens[max(at, other)].start()

    def _repeated(self, item: Pattern) -> Pattern:
        if not _is_count(self._next()):
            return item
        least, most = _SIGNS.get(self._next()) or self._counts()
        self._at += 1
        if _is_count(self._next()):
            raise self._error("one count follows another; to repeat twice, put the first in ( )", self._at)
        return Repeat(item, least, most)

    def _counts(self) -> tuple[int, int | None]:
        found = _COUNTS.fullmatch(self._next())
        if not found or not (found[1] or found[3]):
            cause = "a count is {m}, {m,} or {m,n}, with whole numbers"
            hint = "; for counts from the data, use runs_at_least() and runs_at_most()"
            raise self._error(cause + hint * any(map(str.isalpha, self._next())), self._at)
        least = int(found[1] or 0)
        most = (int(found[3]) if found[3] else None) if found[2] else least
        if most is not None and most < least:
            raise self._error(f"the least count, {least}, is above the greatest, {most}", self._at)
        return least, most


def _is_count(token: str) -> bool:
    return token in _SIGNS or (len(token) > 1 and token[0] == "{")


def _offsets(text: str, place: Place) -> list[int]:
    """Where each character stands in the source, which may have escapes or several strings in a row."""
    source, at, found = place.source.text, place.start + 1, []
    for character in text:
        if not character.isspace() and (ahead := source.find(character, at, place.end)) >= 0:
            at = ahead + 1
        found.append(at - 1)
    return found
