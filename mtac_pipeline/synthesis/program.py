"""`solver.py`: a learned solver as one file that needs only NumPy and Numba."""

import pprint
import subprocess
import sys
import textwrap
from dataclasses import asdict

from mtac_pipeline.engine.lattice.derivation import derive
from mtac_pipeline.engine.lattice.source import derived_source
from mtac_pipeline.heuristics.rules import parse_rule
from mtac_pipeline.heuristics.words import steps
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.document import as_data
from mtac_pipeline.language.spec import Find, Let, Spec
from mtac_pipeline.slicing.bundle import Bundle
from mtac_pipeline.slicing.folding import Known
from mtac_pipeline.synthesis.needs import constants
from mtac_pipeline.synthesis.solver_file import Solver

_OPTIONAL_SYNTAX = (
    s.Absolute,
    s.Arithmetic,
    s.Conditional,
    s.Length,
    s.Logical,
    s.Lookup,
    s.Negate,
    s.Not,
    s.Probe,
    s.Symbol,
)
_USAGE = '''"""Run it as `python solver.py INSTANCE.json`, or import it and call `solve(path_or_dict)`.

It needs Python 3.11 or later, NumPy and Numba. The first run compiles the search, in some seconds.

Below come the spec and the rules as data, then the grounder, the checker and the search engine of
mtac_pipeline, cut down to what this problem and these rules use. Each section begins with `# ----`.
The search itself is {search}.
"""'''

_SEARCH = (
    "`advance`, in the section engine.backtracking",
    "`advance_repair`, in the section engine.repair.schema",
    "`make_search`, in the section engine.lattice.search",
)


def program_text(solver: Solver) -> str:
    folded = dict(constants(solver.spec, solver.configuration))
    configuration = asdict(solver.configuration)
    configuration["rules"] = [
        {key: rule[key] for key in ("text", "implied")} for rule in configuration["rules"]
    ]
    data = {"SPEC": as_data(solver.spec.text), "CONFIGURATION": configuration, "FOLDED": folded}
    known = Known({"derives": False, "repairs": False} | folded, _absent_syntax(solver))
    bundle = Bundle(f"{__package__}.standalone", ["solve", "main"], known, given=list(data))
    parts = [
        _heading(solver),
        _USAGE.format(
            search=_SEARCH[2 if solver.configuration.lattice else bool(solver.configuration.repair)]
        ),
        *_derivation(solver),
        bundle.imports(),
        '__all__ = ["solve"]',
        *(f"{name} = {pprint.pformat(value, width=100, sort_dicts=False)}" for name, value in data.items()),
        *bundle.sections(),
        'if __name__ == "__main__":\n    sys.exit(main())\n',
    ]
    return _tidy("\n\n".join(parts))


def _heading(solver: Solver) -> str:
    """As comments, broken at every kind of line end, so that no name in a spec can become code."""

    def comment(text: str, first: str = "# ", rest: str = "# ") -> list[str]:
        printable = "".join(character if character.isprintable() else " " for character in text)
        return textwrap.wrap(printable, 108, initial_indent=first, subsequent_indent=rest)

    spec = solver.spec
    # Python takes an encoding from the first two lines, so they hold nothing of the user's.
    lines = [
        "# A solver learned by mtac_pipeline.",
        "#",
        *comment(f"Problem: {spec.name}. {spec.description}"),
        "#",
    ]
    for number, step in enumerate(steps(solver.configuration), start=1):
        lines += comment(f"{step}.", f"# {number:2}. ", "#     ")
    return "\n".join(lines)


def _derivation(solver: Solver) -> list[str]:
    if not solver.configuration.lattice:
        return []
    lines = [
        "This is the code that the program derives from the spec when it starts.",
        "",
        *derived_source(derive(solver.spec)).split("\n"),
    ]
    return ["\n".join(f"# {line}".rstrip() for line in lines)]


def _absent_syntax(solver: Solver) -> frozenset[str]:
    if solver.configuration.lattice:
        # The derivation makes expressions of its own.
        return frozenset()
    scores = [score for rule in solver.configuration.rules for score in parse_rule(solver.spec, rule.text)]
    trees = [*_trees(solver.spec), *(part for score in scores for part in score.written)]
    present = {type(node) for tree in trees for node in tree.walk()}
    return frozenset(f"s.{kind.__name__}" for kind in _OPTIONAL_SYNTAX if kind not in present)


def _trees(spec: Spec) -> list[s.Node]:
    trees: list[s.Node] = [*spec.constraints.values(), *(item.holds for item in spec.preferences.values())]
    trees += [spec.objective.expression] if spec.objective else []
    declared = spec.declarations.values()
    return trees + [
        item.value if isinstance(item, Let) else item.domain
        for item in declared
        if isinstance(item, Let | Find)
    ]


def _tidy(text: str) -> str:
    options = ["--isolated", "--no-cache", "--line-length=110", "--target-version=py311", "--quiet", "-"]
    for command in (["check", "--select=I001", "--fix-only"], ["format"]):
        arguments = [sys.executable, "-m", "ruff", *command, *options]
        text = subprocess.run(arguments, input=text, capture_output=True, encoding="utf-8", check=True).stdout
    return text
