"""An explanation in words."""

import textwrap
from collections.abc import Iterator
from itertools import groupby

from mtac_pipeline.explaining.explanation import Entry, Explanation
from mtac_pipeline.explaining.near_misses import IN_WORDS

_WIDTH = 110
_CASES_SHOWN = 5
_SINGULAR = {
    "disequalities": "disequality",
    "automata": "automaton",
    "maxima": "maximum",
    "products or quotients": "product or quotient",
    "pairs of tasks": "pair of tasks",
}


def wrapped(text: str, indent: int = 0, later: int | None = None) -> list[str]:
    first, others = " " * indent, " " * (later or indent)
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=others,
        break_on_hyphens=False,
        break_long_words=False,
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def in_words(found: Explanation, conflict: list[str]) -> str:
    """What matters most to its reader comes last, where a terminal leaves it in sight."""
    sections = [
        ("Structure", list(_structure_lines(found.structure))),
        (
            "Violations",
            found.violations
            and ["The given solution is not valid:", *(f"  {one}" for one in found.violations)],
        ),
        ("Conflict", conflict or (found.status == "unsatisfiable" and ["There is no solution."])),
        ("Cost" if found.objective is not None else "Solution", list(_cost_lines(found))),
        ("Notes", [line for note in found.notes for line in wrapped(note)]),
    ]
    return "\n\n".join("\n".join([title, "-" * len(title), *lines]) for title, lines in sections if lines)


def _structure_lines(structure: list[Entry]) -> Iterator[str]:
    rows = [("constraint", "size", "seconds", "recognised as")]
    rows += [
        (one["constraint"], f"{one['size']:,}", f"{one['seconds']:.3f}", _kinds(one["recognised"]))
        for one in structure
    ]
    name, size, seconds = (max(len(row[at]) for row in rows) for at in range(3))
    yield from (f"{row[0]:<{name}}  {row[1]:>{size}}  {row[2]:>{seconds}}  {row[3]}" for row in rows)
    for one in structure:
        for miss in one["near_misses"]:
            advice = (
                "That can make solving far slower. Write" if miss["far_slower"] else "It may be faster as"
            )
            yield ""
            yield from wrapped(
                f"Near miss: {one['constraint']} is not recognised as {IN_WORDS[miss['nearly']]}, "
                f"because {miss['cause']}. {advice}:"
            )
            yield from wrapped(miss["wording"], 4)


def _kinds(recognised: dict[str, int]) -> str:
    def words(kind: str, count: int) -> str:
        if kind == "routes":
            return f"{counted(count, 'set')} of routes"
        return f"{count:,} {kind if count != 1 else _SINGULAR.get(kind, kind.removesuffix('s'))}"

    return ", ".join(words(*item) for item in recognised.items()) or "nothing: it always holds"


def _cost_lines(found: Explanation) -> Iterator[str]:
    if found.status not in ("solved", "optimal"):
        return
    if found.objective is None:
        yield "The given solution is valid." if found.violations == [] else "The constraints can all hold."
        return
    if found.violations is not None:
        yield f"The given solution is valid, and its objective is {found.objective}."
    elif found.status == "optimal":
        yield f"The best solution has the objective {found.objective}."
    else:
        yield f"The solution that was found has the objective {found.objective}. There may be better ones."
    for name, group in groupby(found.cost or (), key=lambda term: term["objective"]):
        yield from ("", f"{name} = {found.objectives[name]}" if found.objectives else f"{name}:")
        for term in group:
            yield from wrapped(f"{term['value']} from {term['term']}", 2, 10)
            shown = term["cases"][:_CASES_SHOWN]
            width = max((len(str(one["value"])) for one in shown), default=0)
            for one in shown:
                case = ", ".join(f"{variable} = {label}" for variable, label in one["case"].items())
                yield f"      {one['value']!s:>{width}} for {case}"
            if rest := term["other_cases"] + len(term["cases"]) - len(shown):
                yield f"      and {counted(rest, 'other case')}"
