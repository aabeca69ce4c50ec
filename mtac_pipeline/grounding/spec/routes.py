"""Whether a spec is worth searching for routes. If not, its engine has no code for them."""

from functools import lru_cache

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.stand_in import lists_constraints


@lru_cache(maxsize=64)
def may_hold_routes(spec: Spec) -> bool:
    """Routes take decisions that all differ, and a constraint that ties them to others."""
    if not lists_constraints(spec):
        return True
    constraints = spec.constraints.values()
    distinct = {
        name
        for constraint in constraints
        for node in constraint.walk()
        if isinstance(node, s.Aggregate) and node.function == "alldifferent"
        for name in _decisions(node)
    }
    return any(len(names) > 1 and not names.isdisjoint(distinct) for names in map(_decisions, constraints))


def _decisions(node: s.Node) -> set[str]:
    return {part.name for part in node.walk() if isinstance(part, s.Decision)}
