"""CP-SAT's models of some cases, and the ways in which a test runs them."""

import numpy as np

from mtac_pipeline.csp import model, terms
from mtac_pipeline.explaining.cases import Cases
from mtac_pipeline.explaining.switches import with_switches
from mtac_pipeline.grounding.ground import ground_as_stated
from mtac_pipeline.search.cp_sat.guards import guards_for
from mtac_pipeline.search.cp_sat.routes import on_legs
from mtac_pipeline.search.cp_sat.searching import search
from mtac_pipeline.search.cp_sat.translation import Translation
from mtac_pipeline.search.outcome import Limits, Outcome
from mtac_pipeline.support.arrays import Ints

Tuning = dict[str, int]

_LITTLE_PRESOLVE = {"max_presolve_iterations": 1, "cp_model_probing_level": 0, "symmetry_level": 0}
COUNTING = _LITTLE_PRESOLVE | {
    "linearization_level": 2,
    "add_lp_constraints_lazily": False,
    "root_lp_iterations": 100_000,
}
"""The whole linear relaxation, from the start. It refutes a shortage at once, where search alone never ends."""
SEARCHING = {"linearization_level": 0}
_MENDING = _LITTLE_PRESOLVE | {"cp_model_presolve": False, "use_ls_only": True, "feasibility_jump_decay": 1}
"""Local search. Weights that never decay suit a tight fit."""


class Model(Translation):
    def __init__(self, csp: model.Csp) -> None:
        super().__init__(csp)
        self._guards = guards_for(self.csp) | {"num_workers": 1}

    @staticmethod
    def of(cases: Cases, kept: Ints) -> "Model":
        return Model(on_legs(ground_as_stated(cases.only(kept))))

    def test(self, tuning: Tuning, limits: Limits) -> Outcome:
        return search(self.model, None, self._values, tuning | self._guards, limits, 0)

    def mend(self, start: Ints, limits: Limits) -> Outcome:
        """Looks for a solution near `start`."""
        hint, values = {}, start.tolist()
        for variable, value in enumerate(values):
            if variable in self._integers and value in self.domains[variable]:
                hint[self._integers[variable].index] = value
            for own, holds in self._one_hots.get(variable, {}).items():
                hint[holds.index] = int(own == value)
        self.model.proto.solution_hint.vars.extend(list(hint))
        self.model.proto.solution_hint.values.extend(list(hint.values()))
        outcome = self.test(_MENDING, limits)
        self.model.clear_hints()
        return outcome


class SwitchedModel(Model):
    """With a switch for each case, so that it is built once for many tests. Switches are no help to a proof."""

    def __init__(self, cases: Cases, kept: Ints) -> None:
        csp, switches = with_switches(cases, kept)
        super().__init__(csp)
        self.cases = kept
        self._switches = [self.integer(variable).index for variable in terms.variable(switches).tolist()]

    def switch_on(self, kept: Ints) -> None:
        variables = self.model.proto.variables
        for index, is_on in zip(self._switches, np.isin(self.cases, kept).tolist(), strict=True):
            domain = variables[index].domain
            domain[0] = domain[1] = int(is_on)
