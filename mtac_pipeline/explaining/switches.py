"""Some cases as one CSP, in which each holds only if a switch of its own is on."""

from mtac_pipeline.csp.model import Csp
from mtac_pipeline.explaining.cases import Cases
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.spec.front_end import SpecFrontEnd
from mtac_pipeline.grounding.spec.posting import Poster
from mtac_pipeline.language import syntax as s
from mtac_pipeline.language.types import BOOLEAN
from mtac_pipeline.support.arrays import EMPTY, Ints


def with_switches(cases: Cases, kept: Ints) -> tuple[Csp, Ints]:
    """And a literal for each kept case. Under a switch a constraint can be far larger."""
    builder = Builder(cases.instance.name, schedules=True, tabulates=False)
    front_end = SpecFrontEnd(cases.only(EMPTY), builder, {})
    front_end.post()
    switches = builder.new_literals(len(kept))
    for group in cases.groups:
        rows, test = group.rows(kept), group.constraint
        if part := group.loop:
            unless = (s.Not(one, place=one.place, type=BOOLEAN) for one in part.split_clauses()[1])
            test = s.Logical("or", (*unless, part.element), place=part.place, type=BOOLEAN)
        own = switches[kept.searchsorted(rows + group.first)]
        Poster(front_end.decisions).post(test, group.frame.take(rows), True, [own])
    return builder.finish(front_end.naming.families), switches
