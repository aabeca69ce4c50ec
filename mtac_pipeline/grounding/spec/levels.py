"""Several objectives as one linear form."""

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.overflow import LARGEST, TOO_LARGE
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.frame import TOP
from mtac_pipeline.grounding.spec.magnitude import Magnitudes
from mtac_pipeline.language.levels import held_values, weights_of
from mtac_pipeline.support.arrays import filled
from mtac_pipeline.support.errors import TooLargeError


def fold_levels(decisions: Decisions, magnitudes: Magnitudes, needs: Needs) -> Linear:
    """Also posts that the levels which are held get no worse. A level that does not count must still have a value."""
    instance, builder = decisions.data.instance, decisions.builder
    objective, held = instance.spec.objective, held_values(instance)
    assert objective
    total, size = Linear.of_number(0, 1), 0.0
    for at, (level, weight) in enumerate(zip(objective.levels, weights_of(instance), strict=True)):
        magnitudes.require_safe(level, {})
        if level.total and not weight and at >= len(held):
            continue
        form = decisions.integer(level, TOP, needs)
        if at < len(held):
            operator = "<=" if instance.spec.objective_sign > 0 else ">="
            builder.add_comparison(form, operator, Linear.of_number(held[at], 1))
        if weight > 1:
            variables = terms.variable(form.term)
            reach = np.maximum(1.0, np.maximum(-builder.low[variables], builder.high[variables]))
            size += weight * (abs(float(form.constant[0])) + float(abs(form.coefficient) @ reach))
            if size > LARGEST:
                raise level.place.error(TOO_LARGE.format(f" in {instance.name}"), TooLargeError)
        if weight:
            total += form.scale(filled(1, weight))
    return builder.simplify(total)
