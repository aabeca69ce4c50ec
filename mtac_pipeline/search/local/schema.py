"""Structured local search as a search schema."""

from mtac_pipeline.grounding.ground import Grounding, ground
from mtac_pipeline.jit.variants import Variant
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.rules.scores import Scores, ground_rules
from mtac_pipeline.search.local.kernels.loop import enter_local_search
from mtac_pipeline.search.local.model import LocalModel
from mtac_pipeline.search.local.records import LocalState
from mtac_pipeline.search.local.run import LocalRun
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.local.structure.finding import find_structure
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.search.schema import KernelSchema
from mtac_pipeline.support.arrays import EMPTY

_GENERAL = Variant(enter_local_search, (), "the engine for local search")


def ground_for_local_search(instance: Instance) -> Grounding:
    return ground(instance, schedules=True, tabulates=False, machines=False)


class LocalSchema(KernelSchema[LocalSearch, LocalModel]):
    entry, ground, state = staticmethod(enter_local_search), staticmethod(ground_for_local_search), LocalState
    nominal_set_up = (4e-3, 1e-7)

    def lay_out(self, grounding: Grounding) -> LocalModel:
        functional = grounding.decisions.builder.finish_functional(grounding.csp.families, EMPTY, [])
        return LocalModel(find_structure(functional))

    def scores(self, grounding: Grounding, most_cases: int | None = None) -> Scores | None:
        return ground_rules(grounding, self.settings.rules, most_cases) if self.settings.rules else None

    def solve(
        self,
        grounding: Grounding,
        model: LocalModel,
        scores: Scores | None,
        limits: Limits,
        seed: int,
        count: bool,
    ) -> Outcome:
        if model.is_hopeless:
            return Outcome(None, False, 0, 0.0, work=0)
        return LocalRun(self.engine, model, self.settings, limits, seed, scores).solve()

    def general_variant(self) -> Variant:
        return _GENERAL
