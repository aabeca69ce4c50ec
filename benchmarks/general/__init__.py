"""Recurring problems in two wordings each, to test whether the solvers are general.

Each folder has `spec.yaml` and `other.yaml`, over the same data, and a `problem.py` that imports nothing from this
project. It has a generator, a CP-SAT `model`, and `score`, which checks a solution of either wording and gives its cost.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

HOME = Path(__file__).parent
NAMES = ("frequency_planning", "lot_sizing", "strip_packing")
WORDINGS = ("spec.yaml", "other.yaml")


def load_problem(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}.problem")
