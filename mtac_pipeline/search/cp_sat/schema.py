"""CP-SAT as a search schema."""

from collections.abc import Mapping
from typing import ClassVar

from mtac_pipeline.grounding.ground import Grounding, ground_as_stated
from mtac_pipeline.rules.scores import Scores
from mtac_pipeline.search.cp_sat.routes import on_legs
from mtac_pipeline.search.cp_sat.searching import library
from mtac_pipeline.search.cp_sat.settings import CpSat
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.search.schema import Compiler, Schema


class CpSatSchema(Schema[CpSat, Translation]):
    ground = staticmethod(ground_as_stated)
    nominal_set_up = (5e-3, 2e-6)
    libraries: ClassVar[Mapping[str, str]] = {"ortools": "OR-Tools"}

    def load(self, compiler: Compiler) -> None:
        library()

    def lay_out(self, grounding: Grounding) -> Translation:
        return Translation(on_legs(grounding))

    def solve(
        self,
        grounding: Grounding,
        model: Translation,
        scores: Scores | None,
        limits: Limits,
        seed: int,
        count: bool,
    ) -> Outcome:
        return model.solve(limits, seed, count, self.settings.tuning)
