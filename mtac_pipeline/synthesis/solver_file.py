"""`solver.json`: a learned solver as plain data."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field

from mtac_pipeline.errors import InputError, suggestion
from mtac_pipeline.files import read_json, require_format, write_json
from mtac_pipeline.heuristics.configuration import Branching, Configuration, Propagation, RestartPolicy, Rule
from mtac_pipeline.heuristics.mixture import ADVISORS, Member, Mixture, Preference
from mtac_pipeline.heuristics.pruning import is_implied
from mtac_pipeline.heuristics.rules import user_rule
from mtac_pipeline.heuristics.words import steps
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.settings import Settings, validate
from mtac_pipeline.synthesis.schema_settings import LatticeSettings, RepairSettings, require_suitable

FORMAT = 1


@dataclass(frozen=True)
class Solver:
    """A solver specialised to one spec. Get one from `learn` or `load_solver`; `spec` is public."""

    spec: Spec
    configuration: Configuration

    def __str__(self) -> str:
        """What it does, in plain words, one line for each step."""
        return "\n".join(steps(self.configuration))


class _StoredRule(Settings):
    text: str
    words: str = ""
    origin: str = "user"


class _StoredMember(Settings):
    name: str
    weights: tuple[Annotated[float, Field(ge=0, le=1e9)], ...]
    tier: int = Field(ge=0, lt=2**31)


class _StoredMixture(Settings):
    members: list[_StoredMember]
    preference: Preference
    p: int = Field(ge=0, lt=2**31)
    stages: tuple[Annotated[float, Field(gt=0, lt=1)], ...]


class _StoredConfiguration(Settings):
    method: Literal["backtracking", "mixture"]
    mixture: _StoredMixture | None = None
    rules: list[_StoredRule]
    propagation: Propagation
    branching: Branching
    restarts: int = Field(ge=0, lt=2**31)
    restart_policy: RestartPolicy


class _StoredRepair(Settings):
    method: Literal["repair"]
    rules: list[_StoredRule]
    repair: RepairSettings


class _StoredLattice(Settings):
    method: Literal["lattice"]
    lattice: LatticeSettings


class _Stored(Settings):
    format: int
    spec: str
    configuration: _StoredConfiguration | _StoredRepair | _StoredLattice = Field(discriminator="method")


def solver_content(solver: Solver) -> dict[str, Any]:
    rules = [
        {"text": rule.text, "words": rule.words, "origin": rule.origin} for rule in solver.configuration.rules
    ]
    configuration: dict[str, Any] = (
        {"method": "backtracking"} | asdict(solver.configuration) | {"rules": rules}
    )
    if lattice := configuration.pop("lattice"):
        configuration = {"method": "lattice", "lattice": lattice}
    elif repair := configuration.pop("repair"):
        configuration = {"method": "repair", "rules": rules, "repair": repair}
    elif mixture := configuration.pop("mixture"):
        configuration |= {
            "method": "mixture",
            "mixture": {key: mixture[key] for key in _StoredMixture.model_fields},
        }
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
    if isinstance(flags, _StoredLattice):
        return Solver(spec, Configuration(lattice=flags.lattice.as_lattice()))
    rules = []
    for rule in flags.rules:
        checked = user_rule(spec, rule.text, file)
        rules.append(Rule(checked.text, rule.words or checked.words, rule.origin, is_implied(spec, checked)))
    if isinstance(flags, _StoredRepair):
        require_suitable(spec, rules, file)
        return Solver(spec, Configuration(tuple(rules), repair=flags.repair.as_repair()))
    if (flags.method == "mixture") != bool(flags.mixture):
        raise InputError(
            f"{file}: the key 'configuration.mixture' goes with the method 'mixture', and only with it"
        )
    mixture = _mixture(flags.mixture, rules, file) if flags.mixture else None
    return Solver(
        spec,
        Configuration(
            tuple(rules), flags.propagation, flags.branching, flags.restarts, flags.restart_policy, mixture
        ),
    )


def _mixture(stored: _StoredMixture, rules: list[Rule], file: str) -> Mixture:
    known = [*ADVISORS, *(rule.text for rule in rules if not rule.prunes)]
    for member in stored.members:
        if member.name not in known:
            raise InputError(f"{file}: unknown advisor {member.name!r}{suggestion(member.name, known)}")
        if len(member.weights) != len(stored.stages) + 1:
            raise InputError(
                f"{file}: the advisor {member.name!r} needs a weight for each of {len(stored.stages) + 1} stages"
            )
    members = tuple(Member(member.name, member.weights, member.tier) for member in stored.members)
    return Mixture(members, stored.preference, stored.p, stored.stages)
