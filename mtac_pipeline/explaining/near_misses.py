"""Wordings that nearly make a structure that the solvers know. They are read from the syntax, and never from names."""

import logging
import math

from mtac_pipeline.explaining.demands import demands
from mtac_pipeline.explaining.line_suspects import distinct_suspects, sliding_suspects
from mtac_pipeline.explaining.route_suspects import route_suspects
from mtac_pipeline.explaining.suspects import Suspect
from mtac_pipeline.explaining.task_suspects import machine_suspects, resource_suspects
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.evaluation.store import size_of
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.spec import Spec

log = logging.getLogger(__name__)

_FINDERS = (machine_suspects, resource_suspects, sliding_suspects, distinct_suspects)
_FEWEST_TO_WARN = {"routes": 15, "machine": 30, "resource": 50}
"""Stops or tasks: the least at which benchmarks/near_misses.py shows a wide gap."""
IN_WORDS = {
    "machine": "a machine",
    "resource": "a resource",
    "routes": "routes",
    "sliding rule": "a sliding rule",
    "all-different": "an all-different",
}


def suspects_in(spec: Spec) -> list[Suspect]:
    """At most one of each shape for a constraint."""
    demanded = {name: demands(constraint) for name, constraint in spec.constraints.items()}
    found = [
        one
        for name, own in demanded.items()
        for demand in own
        for find in _FINDERS
        for one in find(name, demand)
    ]
    found += route_suspects(spec, demanded)
    return list({(one.constraint, one.shape): one for one in reversed(found)}.values())[::-1]


def is_far_slower(instance: Instance, suspect: Suspect) -> bool:
    if not suspect.is_far_slower:
        return False
    evaluator, axes = Evaluator(instance), instance.spec.finds[suspect.decision].axes
    sizes = [size_of(evaluator.named_set(axis)) for axis in axes]
    return (max(sizes, default=1) if suspect.shape == "routes" else math.prod(sizes)) >= _FEWEST_TO_WARN[
        suspect.shape
    ]


def warn_of_near_miss(instance: Instance) -> None:
    """Of the first that makes the problem far slower. It grounds nothing."""
    for suspect in () if instance.problem else suspects_in(instance.spec):
        if is_far_slower(instance, suspect):
            log.warning(
                "The constraint %r is not recognised as %s, because %s. That can make solving far slower; "
                "'mtac explain' shows a faster wording.",
                suspect.constraint,
                IN_WORDS[suspect.shape],
                suspect.cause,
            )
            return
