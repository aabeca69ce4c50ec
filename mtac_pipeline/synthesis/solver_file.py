"""`solver.json`: a learned solver as plain data."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from mtac_pipeline.errors import InputError
from mtac_pipeline.files import read_json, require_format, write_json
from mtac_pipeline.heuristics.configuration import Branching, Configuration, Propagation, RestartPolicy, Rule
from mtac_pipeline.heuristics.pruning import is_implied
from mtac_pipeline.heuristics.rules import user_rule
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.settings import Settings, validate

FORMAT = 1


@dataclass(frozen=True)
class Solver:
    """A solver specialised to one spec. Get one from `learn` or `load_solver`; `spec` is public."""

    spec: Spec
    configuration: Configuration

    def __str__(self) -> str:
        """What it does, in plain words, one line for each step."""
        return "\n".join(steps(self.configuration))


def steps(configuration: Configuration) -> list[str]:
    return [*(rule.words or rule.text for rule in configuration.rules), *configuration.flags_in_words()]


class _StoredRule(Settings):
    text: str
    words: str = ""
    origin: str = "user"


class _StoredConfiguration(Settings):
    method: Literal["backtracking"]
    rules: list[_StoredRule]
    propagation: Propagation
    branching: Branching
    restarts: int = Field(ge=0, lt=2**31)
    restart_policy: RestartPolicy


class _Stored(Settings):
    format: int
    spec: str
    configuration: _StoredConfiguration


def solver_content(solver: Solver) -> dict[str, Any]:
    rules = [
        {"text": rule.text, "words": rule.words, "origin": rule.origin} for rule in solver.configuration.rules
    ]
    configuration = {"method": "backtracking"} | asdict(solver.configuration) | {"rules": rules}
    return {"format": FORMAT, "spec": solver.spec.text, "configuration": configuration}


def save_solver(solver: Solver, path: str | Path) -> None:
    """Write the solver, with its spec, as JSON."""
    write_json(Path(path), solver_content(solver))


def load_solver(path: str | Path) -> Solver:
    """Read a `solver.json`. Nothing in it is run as code."""
    return parse_solver(read_json(Path(path)), str(path))


def parse_solver(content: Any, file: str) -> Solver:
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f"{file}: not a solver file: it has no 'format'")
    require_format(file, content["format"], FORMAT)
    stored = validate(_Stored, content, file)
    spec, flags = parse_spec(stored.spec, f"{file} (spec)"), stored.configuration
    rules = []
    for rule in flags.rules:
        checked = user_rule(spec, rule.text, file)
        rules.append(Rule(checked.text, rule.words or checked.words, rule.origin, is_implied(spec, checked)))
    return Solver(
        spec,
        Configuration(tuple(rules), flags.propagation, flags.branching, flags.restarts, flags.restart_policy),
    )
