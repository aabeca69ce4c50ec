"""A spec's objective: one expression, or several levels that are folded into one."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.entries import Entry
from mtac_pipeline.language.evaluation.evaluator import Evaluator
from mtac_pipeline.language.evaluation.extents import Extents, UnboundedError
from mtac_pipeline.language.levels import has_levels, least_name, weight_name
from mtac_pipeline.language.sections import OBJECTIVES
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import Derived, Objective
from mtac_pipeline.language.types import INTEGER

_LARGEST_FOLD = 2**48
"""Local search and CP-SAT also hold the objective as a float, which must tell its values apart."""


def read_objective(
    sections: Mapping[str, Entry], read: Callable[[Place], s.Expression]
) -> tuple[Objective | None, dict[str, Derived]]:
    """The objective, and the constants that it adds to the spec. `read` parses one number."""
    senses = [sense for sense in sections if sense in OBJECTIVES]
    if not senses:
        return None, {}
    if len(senses) > 1:
        cause = (
            "give 'minimize' or 'maximize', not both; list several objectives under one, and negate with '-'"
        )
        raise sections[senses[1]].key_place("spec").error(cause)
    sense, section = senses[0], sections[senses[0]]
    if not section.is_mapping:
        expression = read(section.value_place(sense))
        return Objective(sense, expression, (expression,)), {}
    entries, place = section.entries(f"section {sense!r}"), section.key_place("spec")
    if not entries:
        raise place.error("expected an expression, or lines of the form 'name: ...' in order of priority")
    levels = tuple(read(entry.value_place(f"objective {name!r}")) for name, entry in entries.items())
    if len(levels) == 1:
        return Objective(sense, levels[0], levels, tuple(entries)), {}
    names = [weight_name(at) for at in range(len(levels))]
    products = (
        s.Arithmetic("*", s.Constant(name, place=place), level, place=level.place)
        for name, level in zip(names, levels, strict=True)
    )
    folded = s.Aggregate("sum", tuple(s.Generator((one,), place=one.place) for one in products), place=place)
    names += map(least_name, range(1, len(levels)))
    constants = {name: Derived(name, place, (), INTEGER, _Constant(levels, name)) for name in names}
    return Objective(sense, folded, levels, tuple(entries)), constants


@dataclass(frozen=True)
class _Constant:
    levels: tuple[s.Expression, ...]
    name: str

    def __call__(self, evaluator: Evaluator) -> int:
        # The test lets the program exported for any other spec leave the rest out.
        if has_levels(evaluator.instance.spec):
            return evaluator.remember(_Constant, (), _fold, self.levels, evaluator).get(self.name, 0)
        return 0


def _fold(levels: Sequence[s.Expression], evaluator: Evaluator) -> dict[str, int]:
    """A step in a level outweighs all that the later ones can change. From the first that does not fit, none has a weight."""
    extents, weights, lows = Extents(evaluator), [1], dict[str, int]()
    with contextlib.suppress(UnboundedError):
        size = max(1, *map(abs, extents.of(levels[0])))
        for low, high in map(extents.of, levels[1:]):
            span = high - low + 1
            if (size := size * span + max(-low, high)) > _LARGEST_FOLD:
                break
            lows[least_name(len(weights))] = low
            weights = [*(weight * span for weight in weights), 1]
    return {weight_name(at): weight for at, weight in enumerate(weights)} | lows
