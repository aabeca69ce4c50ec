"""The real problems in ../shared/field, through the script that is kept beside them."""

import importlib
import sys
from functools import cache
from pathlib import Path
from typing import Any

FIELD = Path("../shared/field")


@cache
def script() -> Any:
    sys.path.append(str(FIELD))
    sys.dont_write_bytecode = True
    return importlib.import_module("compare")


@cache
def problem_and_cases(name: str) -> tuple[Any, list[Any]]:
    problem = script().load_problem(FIELD / name)
    return problem, script().load_cases(FIELD / name, problem)


def held_out(name: str) -> list[Any]:
    """The four instances that the script keeps out of learning at offset 0."""
    cases = problem_and_cases(name)[1]
    return cases[:: len(cases) // 4][:4]
