"""Text to a Python syntax tree with places. Nothing here or later runs the text."""

import ast
import warnings

from mtac_pipeline.language.source import Place

DEEPEST = 120


class Tree:
    """The tree of one stretch of a source, which may span lines and hold `#` comments."""

    def __init__(self, place: Place) -> None:
        self._place = place
        text = place.source.text[place.start : place.end]
        if not text.strip():
            raise place.error("an expression is missing")
        # The added brackets allow line breaks anywhere.
        self._lines = f"(\n{text}\n)".split("\n")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.root = ast.parse("\n".join(self._lines), mode="eval").body
        except SyntaxError as error:
            raise self._syntax_error(error, text) from None
        except (RecursionError, MemoryError):
            raise place.error("the expression is nested too deeply") from None
        except ValueError as error:
            raise place.error(f"syntax error: {error}") from None
        if not _balanced(text):
            raise place.error("syntax error: the brackets do not match")
        level: list[ast.AST] = [self.root]
        for _ in range(DEEPEST):
            level = [child for node in level for child in ast.iter_child_nodes(node)]
        if level:
            raise place.error("the expression is nested too deeply; write a long sum as sum([a, b, ...])")

    def place(self, node: ast.expr) -> Place:
        def offset(line: int, utf8_column: int) -> int:
            return self._offset(line, len(self._lines[line - 1].encode()[:utf8_column].decode()))

        end = offset(node.end_lineno or node.lineno, node.end_col_offset or 0)
        return Place(self._place.source, offset(node.lineno, node.col_offset), end)

    def _offset(self, line: int, column: int) -> int:
        before = sum(len(text) + 1 for text in self._lines[: line - 1]) - len("(\n")
        return min(self._place.start + max(0, before + column), self._place.end)

    def _syntax_error(self, error: SyntaxError, text: str) -> ValueError:
        at = self._offset(error.lineno or 1, (error.offset or 1) - 1)
        cause = error.msg if _balanced(text) else "the brackets do not match"
        if cause == "invalid syntax" and "=" in self._place.source.text[at : at + 1]:
            cause = "compare with '==', '!=', '<=' or '>='"
        return Place(self._place.source, at, at + 1).error(f"syntax error: {cause}")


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
