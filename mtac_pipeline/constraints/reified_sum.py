"""A variable for the truth of an inequality. Decompositions use it, so that repair can compute that variable."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.linear import Linears, weighted_sum
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import ManyNumbers, ManyTerms, OneVariable, RaggedBlock, Row
from mtac_pipeline.csp.model import AT_LEAST, AT_MOST, Csp, Kind
from mtac_pipeline.csp.terms import Values
from mtac_pipeline.support.arrays import Ints, filled, zeros


@dataclass(frozen=True)
class ReifiedSums(Kind, RaggedBlock):
    """The auxiliary 0-1 variable `result` says whether the weighted sum of the terms is at most `bound`."""

    terms: ManyTerms
    coefficients: ManyNumbers
    bound: Ints
    result: OneVariable

    @staticmethod
    def of_conjunctions(columns: Sequence[Ints], result: Ints) -> "ReifiedSums":
        """Each result says whether its row's literals all hold. One of them at least is not constant."""
        literals = np.stack(columns, axis=1)
        needed = literals != terms.TRUE
        length = needed.sum(axis=1)
        return ReifiedSums(length, literals[needed], filled(int(length.sum()), -1), -length, result)

    @staticmethod
    def is_satisfied(row: Row, values: Values, csp: Csp) -> bool:
        return values[row.result] == (weighted_sum(row.coefficients, row.terms, values) <= row.bound)

    def decompose(self, csp: Csp) -> Csp:
        sums, holds = (self.length, self.terms, self.coefficients), terms.is_one(self.result)
        csp = csp.adding(Linears(*sums, filled(len(self), AT_MOST), self.bound, holds))
        return csp.adding(Linears(*sums, filled(len(self), AT_LEAST), self.bound + 1, terms.negate(holds)))


def with_conjunctions(csp: Csp, columns: Sequence[Ints]) -> tuple[Csp, Ints]:
    """A literal for each row's literals all holding. It is a new variable's only if two of them are not TRUE."""
    literals = np.stack(columns)
    found, several = literals.max(axis=0), (literals != terms.TRUE).sum(axis=0) > 1
    csp, result = csp.with_variables(zeros(int(several.sum())), filled(int(several.sum()), 1))
    found[several] = terms.is_one(result)
    return csp.adding(ReifiedSums.of_conjunctions(list(literals[:, several]), result)), found
