"""A whole problem's variables, constraints and objective."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtac_pipeline.csp import model
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.naming import Naming
from mtac_pipeline.grounding.spec.data import Data
from mtac_pipeline.grounding.spec.decisions import Decisions
from mtac_pipeline.grounding.spec.magnitude import Magnitudes
from mtac_pipeline.grounding.tables import restrict
from mtac_pipeline.grounding.whole import counting, indexing, ordering
from mtac_pipeline.grounding.whole.domains import as_positions, families, union, with_idle_fixed
from mtac_pipeline.grounding.whole.formulas import Batch, inequalities, post_formulas
from mtac_pipeline.grounding.whole.givens import Givens
from mtac_pipeline.grounding.whole.naming import WholeNaming
from mtac_pipeline.grounding.whole.operands import Operands
from mtac_pipeline.grounding.whole.permutations import add_permutations
from mtac_pipeline.grounding.whole.tables import post_tables, with_positions
from mtac_pipeline.grounding.whole.tabulating import tabulate
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.language.stand_in import DECISION
from mtac_pipeline.problem.model import Globals, Problem
from mtac_pipeline.support.arrays import Ints, owners
from mtac_pipeline.support.caps import require

_POSTERS: dict[str, Callable[[Globals, Operands], None]] = {
    "allDifferent": counting.all_different,
    "allDifferent lists": counting.all_different_lists,
    "allEqual": counting.all_equal,
    "cardinality": counting.cardinality,
    "binPacking": counting.bin_packing,
    "binPacking by bin": counting.bin_packing_by_bin,
    "regular": ordering.regular,
    "stretch": ordering.stretch,
    "ordered": ordering.ordered,
    "lex": ordering.lex,
    "precedence": ordering.precedence,
    "noOverlap": ordering.no_overlap,
    "cumulative": ordering.cumulative,
    "element": indexing.element,
    "position": indexing.position_of_best,
    "channel": indexing.channel,
    "channel value": indexing.channel_value,
    "circuit": indexing.circuit,
    "instantiation": counting.instantiation,
}


class WholeFrontEnd:
    """In the CSP each run of variables with one domain is a family. In the decisions, which rules use, all are one."""

    def __init__(self, instance: Instance, problem: Problem, builder: Builder) -> None:
        problem, values = _with_positions(with_idle_fixed(problem), builder)
        domains, givens = problem.domains, Givens(problem)
        builder.new_variables(domains.low[problem.domain], domains.high[problem.domain])
        # The engine keeps a word for each 64 values of each narrow variable.
        spans = builder.high - builder.low
        require("ground_size", int((spans[spans < model.WIDEST_LISTED] // 64 + 1).sum()), instance.name)
        whole = model.Family(DECISION, 1, len(problem.domain), (), givens.span, None)
        self.decisions = Decisions(Data(replace(instance, values=givens)), builder, [whole])
        # The constraint graph is made only if a rule asks for it.
        self.magnitudes = Magnitudes(self.decisions.data, reads_all=False)
        self.naming: Naming = WholeNaming(families(domains, problem.domain), problem, values)
        self._operands = Operands(problem, builder, instance.name)

    def post(self) -> None:
        operands, builder = self._operands, self._operands.builder
        problem = _with_tables(operands.problem, builder.schedules) if builder.tabulates else operands.problem
        if (builder.high - builder.low).max() >= model.WIDEST_LISTED or not problem.domains.size.all():
            for family in self.naming.families:
                restrict(builder, family)
        _post_all(problem, operands)
        if builder.tabulates:
            add_permutations(builder, problem)

    def objective(self) -> Linear:
        objective = self._operands.problem.objective
        assert objective
        return counting.MEASURES[objective.kind](objective, self._operands)


def _with_tables(problem: Problem, schedules: bool) -> Problem:
    intensions, extensions = [], list(problem.extensions)
    for formulas in problem.intensions:
        if not (schedules and inequalities(formulas.shape)) and (tables := tabulate(formulas, problem)):
            extensions.append(tables)
        else:
            intensions.append(formulas)
    return replace(problem, intensions=tuple(intensions), extensions=tuple(extensions))


def _with_positions(problem: Problem, builder: Builder) -> tuple[Problem, Ints | None]:
    """Where all can be tables, far-apart values are numbered in order, so that a domain takes fewer words."""
    domains = problem.domains
    if not builder.tabulates or problem.globals or problem.objective or len(problem.clauses.length):
        return problem, None
    if (domains.high - domains.low).max(initial=0) < 64 or not domains.size.all():
        return problem, None
    values = union(domains, problem.domain, 2**16)
    if not len(values) or len(values) > np.ptp(values):
        return problem, None
    if (problem := _with_tables(problem, builder.schedules)).intensions:
        return problem, None
    extensions = tuple(with_positions(tables, values) for tables in problem.extensions)
    return replace(problem, domains=as_positions(domains, values), extensions=extensions), values


def _post_all(problem: Problem, operands: Operands) -> None:
    builder, clauses = operands.builder, problem.clauses
    if len(clauses.length):
        literals = builder.compare(Linear.of_variables(clauses.variables + 1, -clauses.wanted), "==")
        builder.add_clauses(owners(clauses.length), literals, len(clauses.length))
    for extensions in problem.extensions:
        operands.line = int(extensions.lines[0])
        post_tables(extensions, operands)
    for formulas in problem.intensions:
        post_formulas(formulas, builder)
    for numbers, formulas in problem.expressions:
        operands.define(numbers, Batch.of(formulas, builder).value(formulas.shape))
    for batch in problem.globals:
        operands.line = int(batch.lines[0])
        if batch.kind in counting.MEASURES:
            counting.require_condition(counting.MEASURES[batch.kind](batch, operands), batch, operands)
        else:
            _POSTERS[batch.kind](batch, operands)
