"""How easy each case of an inequality is to satisfy. A conflict is smaller and plainer without its loosest cases."""

import numpy as np

from mtac_pipeline.explaining.cases import Cases, Group
from mtac_pipeline.explaining.demands import demands
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.evaluation.store import UndefinedError
from mtac_pipeline.support.arrays import Ints
from mtac_pipeline.support.errors import InputError

_MOST_RANKED, _MOST_VALUES = 1000, 8


def loosest_first(cases: Cases, group: Group, own: Ints) -> Ints | None:
    """By the room that each leaves on average, when all of a `find`'s decisions have one value. None if all are alike."""
    tests = [
        test
        for demand in demands(group.constraint)
        if len(demand.options) == len(demand.loops) == 1
        for test in demand.comparisons
        if test.operator[0] == "<" and any(isinstance(node, s.Aggregate) for node in test.walk())
    ]
    if not tests or not 1 < len(own) <= _MOST_RANKED:
        return None
    evaluator, families = Evaluator(cases.instance), cases.decisions.families.values()
    turns = min(_MOST_VALUES, max(len(family.domain) for family in families))
    bindings, room = list(map(group.bindings, own.tolist())), np.zeros((len(tests), len(own)))
    for turn in range(turns):
        evaluator.decide(
            {
                one.name: [int(one.domain[turn * len(one.domain) // turns])] * one.count
                for one in families
                if one.count
            }
        )
        try:
            room += [
                [
                    float(evaluator.value(test.right, case) - evaluator.value(test.left, case))
                    for case in bindings
                ]
                for test in tests
            ]
        except (UndefinedError, InputError):
            return None
    least = room.min(axis=0)
    return own[(-least).argsort(kind="stable")] if np.ptp(least) else None
