"""Large neighbourhood search as a search schema."""

from collections.abc import Mapping
from typing import ClassVar

from mtac_pipeline.grounding.ground import Grounding, ground_as_stated, ground_schedules
from mtac_pipeline.jit.variants import Constants, Variant
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.rules.scores import Scores, ground_rules
from mtac_pipeline.search.backtracking.entry import enter
from mtac_pipeline.search.backtracking.schema import BacktrackingSchema
from mtac_pipeline.search.backtracking.state import State
from mtac_pipeline.search.cp_sat.searching import library
from mtac_pipeline.search.lcg.loop import enter_lcg
from mtac_pipeline.search.lcg.schema import GENERAL, LcgSchema, ground_for_lcg
from mtac_pipeline.search.lcg.state import LcgState
from mtac_pipeline.search.lns.backtracking import EngineSolver
from mtac_pipeline.search.lns.cp_sat import CpSatSolver
from mtac_pipeline.search.lns.lcg import LcgSolver
from mtac_pipeline.search.lns.model import LnsModel
from mtac_pipeline.search.lns.run import LnsRun
from mtac_pipeline.search.lns.settings import LEARNING_SUBSEARCH, SUBSEARCH, Lns
from mtac_pipeline.search.lns.subproblems import SubSolver
from mtac_pipeline.search.local.schema import LocalSchema
from mtac_pipeline.search.local.settings import LocalSearch
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.search.schema import Compiler, KernelSchema
from mtac_pipeline.support.errors import TooLargeError, UnsupportedModelError

_CHANGED_BY_SUBPROBLEMS = (
    "booleans",
    "has_atoms",
    "has_clauses",
    "has_counters",
    "has_linears",
    "has_queued",
)


class LnsSchema(KernelSchema[Lns, LnsModel]):
    """Its kernel is that of its solver for subproblems. It loads that of local search too."""

    nominal_set_up = (6e-3, 2e-7)
    sub_solver: ClassVar[type[SubSolver]]

    def load(self, compiler: Compiler) -> None:
        super().load(compiler)
        self._local = LocalSchema(LocalSearch(), self.spec)
        self._local.load(compiler)

    def lay_out(self, grounding: Grounding) -> LnsModel:
        try:
            local = self._local.lay_out(self._local.ground(grounding.data.instance))
        except (TooLargeError, UnsupportedModelError):
            local = None
        return LnsModel(self.sub_solver.lay_out(grounding.csp), local)

    def solve(
        self,
        grounding: Grounding,
        model: LnsModel,
        scores: Scores | None,
        limits: Limits,
        seed: int,
        count: bool,
    ) -> Outcome:
        def search_locally(own: Limits, its_seed: int) -> Outcome:
            assert model.local
            return self._local.solve(grounding, model.local, None, own, its_seed, False)

        solver = self.sub_solver(self.engine, model, scores)
        return LnsRun(solver, search_locally if model.local else None, self.settings, limits, seed).solve()


class EngineLnsSchema(LnsSchema):
    entry, ground, state = staticmethod(enter), staticmethod(ground_schedules), State
    sub_solver = EngineSolver

    def scores(self, grounding: Grounding, most_cases: int | None = None) -> Scores:
        return ground_rules(grounding, SUBSEARCH.rules, most_cases)

    def general_variant(self) -> Variant:
        return BacktrackingSchema(SUBSEARCH, self.spec).general_variant()

    def settled_fields(self) -> Constants:
        settled = BacktrackingSchema(SUBSEARCH, self.spec).settled_fields()
        return tuple(pair for pair in settled if pair[0] not in _CHANGED_BY_SUBPROBLEMS)


class CpSatLnsSchema(EngineLnsSchema):
    libraries: ClassVar[Mapping[str, str]] = {"ortools": "OR-Tools"}
    ground, sub_solver = staticmethod(ground_as_stated), CpSatSolver

    def load(self, compiler: Compiler) -> None:
        super().load(compiler)
        library()


class LcgLnsSchema(LnsSchema):
    entry, ground, state = staticmethod(enter_lcg), staticmethod(ground_for_lcg), LcgState
    sub_solver = LcgSolver

    def general_variant(self) -> Variant:
        return GENERAL

    def settled_fields(self) -> Constants:
        return LcgSchema(LEARNING_SUBSEARCH, self.spec).settled_fields()


def lns_schema(settings: Lns, spec: Spec) -> LnsSchema:
    """Each has a test of its own, since an exported solver drops only what a false setting leads to."""
    if settings.uses_cp_sat:
        return CpSatLnsSchema(settings, spec)
    if settings.uses_lcg:
        return LcgLnsSchema(settings, spec)
    if settings.uses_engine:
        return EngineLnsSchema(settings, spec)
    raise ValueError(settings.solver)
