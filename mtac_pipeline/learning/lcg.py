"""`learner=lcg`: a beam search among the settings of clause learning."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, Literal, get_args, get_origin

from mtac_pipeline.language.spec import Spec
from mtac_pipeline.learning.beam_learner import BeamLearner
from mtac_pipeline.rules.rule import Rule
from mtac_pipeline.search.lcg.settings import Lcg

_NUMBERS: dict[str, Sequence[float]] = {"restart_base": (10, 50, 250), "decay": (0.85, 0.95, 0.99)}


def _choices(name: str, kind: Any) -> Sequence[Any]:
    if get_origin(kind) is Literal:
        return get_args(kind)
    return (False, True) if kind is bool else _NUMBERS.get(name, ())


class LcgLearner(BeamLearner):
    default, takes_rules = Lcg(), False

    name: Literal["lcg"] = "lcg"

    def changes(self, spec: Spec, rules: Sequence[Rule], parent: Lcg) -> Iterator[Lcg]:
        """With one setting changed."""
        for part in fields(Lcg):
            yield from (replace(parent, **{part.name: value}) for value in _choices(part.name, part.type))
