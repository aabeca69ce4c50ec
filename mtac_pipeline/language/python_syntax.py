"""Text to a Python syntax tree with places. Nothing here or later runs the text."""

import ast
import itertools
import re
import warnings

from mtac_pipeline.language.source import Place
from mtac_pipeline.support.caps import cap, refusal
from mtac_pipeline.support.errors import TooLargeError

_LONG_SUMS = "write a long sum as sum([a, b, ...])"
_MOST_NESTED_CHAINS = 6
"""The middle of `a < b < c` is read twice, so each chain inside another doubles the work."""


class Tree:
    """The tree of one stretch of a source, which may span lines and hold `#` comments."""

    def __init__(self, place: Place) -> None:
        self._place = place
        text = place.source.text[place.start : place.end]
        if not text.strip():
            raise place.error("an expression is missing")
        # Python ends a line at either, and a quoted YAML text can hold the first.
        text = text.replace("\r", "\n")
        # The added brackets allow line breaks anywhere.
        self._lines = f"(\n{text}\n)".split("\n")
        self._starts = [0, *itertools.accumulate(len(line) + 1 for line in self._lines)]
        self._columns = {
            number: _columns_by_byte(line)
            for number, line in enumerate(self._lines, start=1)
            if not line.isascii()
        }
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.root = ast.parse("\n".join(self._lines), mode="eval").body
        except SyntaxError as error:
            raise self._syntax_error(error, text) from None
        except (RecursionError, MemoryError):
            raise place.error(f"the expression is nested too deeply; {_LONG_SUMS}") from None
        except ValueError as error:
            raise place.error(f"syntax error: {error}") from None
        if not _balanced(text):
            raise place.error("syntax error: the brackets do not match")
        self._require_shallow()

    def _require_shallow(self) -> None:
        """Each `for` and `if` of a generator is a level, as it is when the generator is run."""
        deepest = cap("nesting")
        waiting: list[tuple[ast.AST, int, int]] = [(self.root, 1, 0)]
        while waiting:
            node, depth, chains = waiting.pop()
            depth += sum(1 + len(loop.ifs) for loop in getattr(node, "generators", ()))
            chains += isinstance(node, ast.Compare) and len(node.ops) > 1
            if depth > deepest:
                cause = f"the expression is {refusal('nesting', depth)}; {_LONG_SUMS}"
                raise self._place.error(cause, TooLargeError)
            if chains > _MOST_NESTED_CHAINS:
                raise self._place.error(
                    "too many chains like 'a < b < c' inside each other; write them with 'and'"
                )
            waiting += [(child, depth + 1, chains) for child in ast.iter_child_nodes(node)]

    def place(self, node: ast.expr) -> Place:
        def offset(line: int, utf8_column: int) -> int:
            return self._offset(
                line, self._columns[line][utf8_column] if line in self._columns else utf8_column
            )

        end = offset(node.end_lineno or node.lineno, node.end_col_offset or 0)
        return Place(self._place.source, offset(node.lineno, node.col_offset), end)

    def _offset(self, line: int, column: int) -> int:
        before = self._starts[min(line - 1, len(self._lines))] - len("(\n")
        return min(self._place.start + max(0, before + column), self._place.end)

    def _syntax_error(self, error: SyntaxError, text: str) -> ValueError:
        at = self._offset(error.lineno or 1, (error.offset or 1) - 1)
        cause = error.msg if _balanced(text) else "the brackets do not match"
        if cause == "invalid syntax" and "=" in self._place.source.text[at : at + 1]:
            cause = "compare with '==', '!=', '<=' or '>='"
        if re.search(r"\b[0-9]{1,2}:[0-9]{2}\b", self._place.source.text[max(0, at - 2) : at + 6]):
            cause = 'write a time in quotes, as "07:30"'
        return Place(self._place.source, at, at + 1).error(f"syntax error: {cause}")


def _columns_by_byte(line: str) -> list[int]:
    """Python counts a node's column in bytes of UTF-8."""
    widths = (len(character.encode(errors="replace")) for character in line)
    return [column for column, width in enumerate(widths) for _ in range(width)] + [len(line)]


def _balanced(text: str) -> bool:
    open_brackets: list[str] = []
    for line in text.split("\n"):
        quote = ""
        for character in line:
            if quote or character in "'\"":
                quote = "" if character == quote else quote or character
            elif character == "#":
                break
            elif character in "([{":
                open_brackets.append(")]}"["([{".index(character)])
            elif character in ")]}" and (not open_brackets or open_brackets.pop() != character):
                return False
    return not open_brackets
