"""The internal CSP: integer variables, and one block of flat arrays for each kind of constraint.

Variable 0 is the constant zero. The spec's decisions come next. The rest are auxiliary: each is a function
of earlier variables, so solutions of the CSP and of the spec match one to one.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.blocks import Block, Row
from mtac_pipeline.language.nesting import Axis, Label
from mtac_pipeline.support.arrays import Ints, join
from mtac_pipeline.support.deadline import in_time
from mtac_pipeline.support.errors import UnsupportedModelError

WIDEST_LISTED = 4096
"""Domains that span at most this many values are handled value by value; wider ones by their bounds."""

AT_MOST, AT_LEAST, EQUALS, DIFFERS = range(4)
TIMES, QUOTIENT, REMAINDER = range(3)

Scopes = list[tuple[Ints, Ints]]
"""Pairs of columns: a constraint's number, and a variable in it. A pair may come more than once."""


@dataclass(frozen=True)
class Kind(Block):
    """The seam for a kind of constraint: a block with a row for each. It may be a `RaggedBlock` too.

    A kind supplies `is_satisfied`. Unless every back end takes it whole, it supplies `decompose`. For the
    engine to take it whole, its module has a propagator, as `constraints/registry.py` describes.
    """

    @staticmethod
    def is_satisfied(row: Row, values: terms.Values, csp: "Csp") -> bool:
        """What one constraint means, in plain Python, given a value for each variable in its scope."""
        raise NotImplementedError

    def scopes(self, csp: "Csp") -> Scopes:
        """Every variable that each constraint reads. By default, those in its fields of variables and terms."""
        found = [(name, getattr(self, name)) for name in self.fields_with("variable")]
        found += [(name, terms.variable(getattr(self, name))) for name in self.fields_with("term")]
        rows, many = np.arange(len(self)), self.fields_with("many")
        return [(rows.repeat(vars(self)["length"]) if name in many else rows, one) for name, one in found]

    def encode(self, encoder: Any) -> None:
        """States these constraints to a `clausal.encoder.Encoder`, in forms that give reasons.

        Clause learning decomposes a kind that does not override it.
        """
        raise NotImplementedError

    def decompose(self, csp: "Csp") -> "Csp":
        """`csp`, which lacks these constraints, with constraints of simpler kinds that say just the same.

        Each new variable must be the result of a reified sum, an element, a maximum or an operation. Counts
        then stay exact, and repair can compute it. Raises `UnsupportedModelError` if the kind is primitive.
        """
        raise UnsupportedModelError(
            f"this solver or format cannot state constraints of the kind {type(self).__name__}"
        )


OneKind = TypeVar("OneKind", bound=Kind)
Writers = Mapping[type[Kind], Callable[[Row], object]]
"""The kinds that a back end takes whole, each with what states one constraint of it there."""


@dataclass(frozen=True)
class Entries(Block):
    """The arrays that element constraints share. An entry's value is variable + offset."""

    variable: Ints
    offset: Ints

    def pairs(self, first: int, end: int) -> list[tuple[int, int]]:
        """The variable and the offset of each entry from `first` up to `end`."""
        return list(zip(self.variable[first:end].tolist(), self.offset[first:end].tolist(), strict=True))


@dataclass(slots=True)
class Family:
    """The variables of one `find`: `count` of them from `first` on, in row order over `axes`."""

    name: str
    first: int
    count: int
    axes: tuple[Axis, ...]
    domain: range | Ints
    """Ascending."""
    names: Mapping[int, Label] | Sequence[str] | None
    """The name of each value, if the values are names."""
    is_boolean: bool = False
    """Whether a solution shows its values as true and false."""


@dataclass(frozen=True)
class Csp:
    low: Ints
    high: Ints
    families: tuple[Family, ...]
    """Holes in the decisions' domains are listed here. Those of a wide domain are constraints as well."""
    blocks: Mapping[type[Kind], Kind]
    """Only the kinds that are present. `csp[kind]` gives any kind's block, which may be empty."""
    tuples: Ints
    """Those that tables share."""
    entries: Entries
    goal: int
    """The auxiliary variable to minimise, or 0 if there is no objective."""

    def __getitem__(self, kind: type[OneKind]) -> OneKind:
        return self.blocks[kind] if kind in self.blocks else kind.empty()  # type: ignore[return-value]

    def replacing(self, *blocks: Kind) -> "Csp":
        """With each block in place of the one of its kind."""
        changed = {**self.blocks, **{type(block): block for block in blocks}}
        return replace(self, blocks={kind: block for kind, block in changed.items() if len(block)})

    def adding(self, *blocks: Kind) -> "Csp":
        """With these constraints too. The blocks must be of different kinds."""
        return self.replacing(
            *(one.merge([self[type(one)], one]) if type(one) in self.blocks else one for one in blocks)
        )

    def with_variables(self, low: Ints, high: Ints) -> tuple["Csp", Ints]:
        """With new auxiliary variables between these bounds; and their numbers."""
        grown = replace(self, low=join([self.low, low]), high=join([self.high, high]))
        return grown, np.arange(len(self.low), len(grown.low))

    def post(self, writers: Writers) -> None:
        """Give each constraint to its kind's writer, kind by kind. `in_kinds(writers)` must have come first."""
        assert self.blocks.keys() <= writers.keys()
        for kind, write in writers.items():
            for row in self[kind].rows() if kind in self.blocks else ():
                write(row)

    def in_kinds(self, whole: Container[type[Kind]]) -> "Csp":
        """The same problem in only the kinds that a back end takes whole. Every back end begins with this.

        The others are decomposed, and variables keep their numbers. Raises `UnsupportedModelError` if one cannot be.
        """
        for kind, block in self.blocks.items():
            if kind not in whole:
                return block.decompose(self.replacing(kind.empty())).in_kinds(whole)
        return self

    @property
    def decisions_end(self) -> int:
        """The first auxiliary variable."""
        return self.families[-1].first + self.families[-1].count

    def domains(self) -> list[Sequence[int]]:
        """The values of each variable."""
        domains: list[Sequence[int]] = list(in_time(map(range, self.low.tolist(), (self.high + 1).tolist())))
        for family in self.families:
            if len(family.domain):
                values = family.domain if isinstance(family.domain, range) else family.domain.tolist()
                domains[family.first : family.first + family.count] = [values] * family.count
        return domains
