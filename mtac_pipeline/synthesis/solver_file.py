"""`solver.json`: a learned solver as plain data."""

from pathlib import Path
from typing import Any

from pydantic import Field

from mtac_pipeline.language.spec_reader import parse_spec
from mtac_pipeline.search.portfolio.settings import Portfolio
from mtac_pipeline.support.errors import InputError
from mtac_pipeline.support.files import read_json, require_format, write_json
from mtac_pipeline.support.validation import Settings, validate
from mtac_pipeline.synthesis.solver import Solver
from mtac_pipeline.synthesis.stored import (
    NEWEST_VERSION,
    StoredSearch,
    parse_search,
    search_content,
    version_of,
)
from mtac_pipeline.synthesis.stored_portfolio import (
    StoredPortfolio,
    parse_portfolio,
    portfolio_content,
    portfolio_version,
)

FORMAT = max(2, NEWEST_VERSION)


class _Stored(Settings):
    format: int
    spec: str
    configuration: StoredSearch | StoredPortfolio = Field(discriminator="method")


def solver_content(solver: Solver) -> dict[str, Any]:
    """In the oldest format that can hold it, so that as many releases as possible can read it."""
    whole, version = solver.configuration, max(map(version_of, solver.configuration.searches))
    if isinstance(whole, Portfolio):
        return {
            "format": max(version, portfolio_version(whole)),
            "spec": solver.spec.text,
            "configuration": portfolio_content(whole),
        }
    return {"format": version, "spec": solver.spec.text, "configuration": search_content(whole)}


def parse_solver(content: Any, file: str) -> Solver:
    if not isinstance(content, dict) or "format" not in content:
        raise InputError(f"{file}: not a solver file: it has no 'format'")
    require_format(file, content["format"], FORMAT)
    stored = validate(_Stored, content, file)
    spec, flags = parse_spec(stored.spec, f"{file} (spec)"), stored.configuration
    if isinstance(flags, StoredPortfolio):
        return Solver(spec, parse_portfolio(flags, spec, file))
    return Solver(spec, parse_search(flags, spec, file))


def save_solver(solver: Solver, path: str | Path) -> None:
    """Write the solver, with its spec, as JSON."""
    write_json(Path(path), solver_content(solver))


def load_solver(path: str | Path) -> Solver:
    """Read a `solver.json`. Nothing in it is run as code."""
    return parse_solver(read_json(Path(path)), str(path))
