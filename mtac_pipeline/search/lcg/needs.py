"""Which parts of the engine for clause learning a spec can ever need."""

from mtac_pipeline.analysis.needs import possible_kinds
from mtac_pipeline.language.spec import Spec

_TASKS = {"resources", "optional_resources"}
_STATED_BY = {
    "has_options": {"elements", "maxima"},
    "has_products": {"operations"},
    "has_resources": _TASKS,
    "has_machines": _TASKS,
    "has_tables": {"tables"},
    "has_halls": {"all_different"},
    "has_tours": {"circuits"},
}
"""For a field of `LcgKinds`, the kinds of constraint that can set it, by themselves or decomposed."""


def needless_kinds(spec: Spec) -> dict[str, bool]:
    """The fields of `LcgKinds` that are false on every instance."""
    kinds = possible_kinds(spec)
    return {name: False for name, sources in _STATED_BY.items() if kinds.isdisjoint(sources)}
