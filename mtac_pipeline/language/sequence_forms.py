"""Reads the operands of the global constraints on a sequence: `matches`, `runs_at_most` and `runs_at_least`."""

import ast
import re
from dataclasses import replace

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.dates import minutes_of
from mtac_pipeline.language.parser import Parser
from mtac_pipeline.language.pattern_reader import PatternReader
from mtac_pipeline.language.patterns import Pattern
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.types import BOOLEAN, INTEGERS, LARGEST_INTEGER, NAME, NAMES, Type

_INTEGER = re.compile(r"-?(0|[1-9][0-9]*)")
_TRUTHS = {"True": 1, "true": 1, "False": 0, "false": 0}


def read_matches(
    parser: Parser, arguments: list[ast.expr], place: Place
) -> tuple[tuple[s.Generator, ...], Pattern, tuple[s.Expression, ...], str]:
    """The fields of `Matches`."""
    if len(arguments) != 2:
        raise place.error(
            'matches() takes a sequence and a pattern, as in matches((x[d] for d in Day), "a* b")'
        )
    (parts, type_), quoted = _sequence(parser, "matches", arguments[0]), arguments[1]
    if not (isinstance(quoted, ast.Constant) and isinstance(quoted.value, str)):
        raise parser.tree.place(quoted).error("expected a pattern in quotes")
    if type_.degree:
        raise parser.tree.place(arguments[0]).error("a pattern matches names or integers, not decimals")
    reader = PatternReader(quoted.value, parser.tree.place(quoted))
    pattern = reader.read()
    # Digits are a name where they stand among names, as in a set of shifts "off", "1" and "2".
    are_names = INTEGERS not in type_.origins and (
        NAMES in type_.origins or not all(map(_INTEGER.fullmatch, reader.elements))
    )
    mentioned = tuple(
        _name(word, at) if are_names else _number(word, at, type_)
        for word, (_, at) in reader.elements.items()
    )
    if mentioned:
        parser.agree(mentioned[0].place, type_, *(element.type for element in mentioned))
    parser.patterns[quoted] = [element.text for element in mentioned if isinstance(element, s.Symbol)]
    return parts, pattern, mentioned, quoted.value


def read_runs(
    parser: Parser, name: str, arguments: list[ast.expr], place: Place
) -> tuple[tuple[s.Generator, ...], s.Expression, bool]:
    """The fields of `Runs`."""
    if len(arguments) != 2:
        example = f"{name}((x[d] != 0 for d in Day), 3)"
        raise place.error(f"{name}() takes a sequence of conditions and a length, as in {example}")
    parts, length = _sequence(parser, name, arguments[0])[0], parser.integer(arguments[1])
    for part in parts:
        if not (part.element.type.boolean or part.element.type.bit):
            raise part.element.place.error(f"{name}() takes conditions; compare it, as in 'x[d] != 0'")
    return parts, length, name == "runs_at_most"


def _sequence(parser: Parser, name: str, node: ast.expr) -> tuple[tuple[s.Generator, ...], Type]:
    source = parser.collection(node)
    if len(source.columns) > 1:
        raise source.place.error(f"{name}() takes single values, not tuples")
    if isinstance(source, s.Listing) and source.distinct:
        raise source.place.error(f"{name}() takes a generator or a list, since a set drops repeats")
    return parser.parts_of(source, name), source.columns[0]


def _unquoted(word: str) -> str:
    return word[1:-1] if word[0] in "'\"" else word


def _name(word: str, place: Place) -> s.Expression:
    text = _unquoted(word)
    return s.Symbol(text, place=place, type=replace(NAME, symbols=frozenset({text})))


def _number(word: str, place: Place, type_: Type) -> s.Expression:
    is_truth = type_.boolean or type_.bit
    if (minutes := minutes_of(_unquoted(word))) is not None and not is_truth:
        return s.Number(minutes, place=place)
    if is_truth and word in _TRUTHS:
        return s.Number(_TRUTHS[word], place=place, type=BOOLEAN)
    if not _INTEGER.fullmatch(word):
        held = "conditions; write 1 and 0" if is_truth else "integers"
        raise place.error(f"the pattern has the name {word!r}, but the sequence holds {held}")
    if len(word) > len(str(-LARGEST_INTEGER)) or abs(int(word)) > LARGEST_INTEGER:
        raise place.error("the number is too large; integers must fit in 62 bits")
    return s.Number(int(word), place=place)
