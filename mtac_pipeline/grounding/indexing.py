"""Forms whose values are positions: in a list, in a matrix, or on a tour."""

import numpy as np

from mtac_pipeline.constraints.circuit import OPTIONAL, Circuits
from mtac_pipeline.csp import terms
from mtac_pipeline.grounding.algebra import Needs, Spend
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.functional import SUM
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.grounding.tables import add_relation, relate
from mtac_pipeline.support.arrays import Ints, filled, join, zeros

_MOST_CELLS_LINKED = 10_000


def _in_range(builder: Builder, forms: Linear, size: int) -> list[Ints]:
    return [builder.compare(forms, ">="), builder.compare(forms.shift(1 - size), "<=")]


def confined(builder: Builder, forms: Linear, size: int) -> Linear:
    """Requires that the forms lie in 0 to size-1, and gives forms whose bounds say so."""
    builder.add_literals(join(tests := _in_range(builder, forms, size)))
    return builder.define_clamp(forms, builder.conjunction(tests, forms.size), 0, size - 1)


def position_in(builder: Builder, forms: Linear, values: Ints, needs: Needs | None, spend: Spend) -> Linear:
    """Where each form stands among the distinct `values`, of which there is at least one.

    It is 0 for a form that is none of them, which `needs` records. With no `needs`, the caller promises that all are.
    """
    last = len(values) - 1
    if (np.diff(values) == 1).all():
        at_forms, inside = forms.shift(-int(values[0])), filled(forms.size, terms.TRUE)
        if needs is not None:
            needs.append(inside := builder.conjunction(_in_range(builder, at_forms, len(values)), forms.size))
        return builder.define_clamp(at_forms, inside, 0, last)
    # Position p exactly when the value is element p; one past the end when it is none of them.
    spend(forms.size * len(values))
    beyond, (variables, offsets) = last + (needs is not None), builder.variable_plus_offset(forms)
    positions = builder.new_variables(zeros(forms.size), filled(forms.size, beyond))
    row, at = np.divmod(np.arange(forms.size * len(values)), len(values))
    has_value = builder.compare(Linear.of_variables(variables[row], offsets[row] - values[at]), "==")
    has_position = builder.compare(Linear.of_variables(positions[row], -at), "==")
    moved = Linear.of_literals(has_value).scale(at - beyond).total(row, forms.size)
    builder.compute(positions, SUM, moved.shift(beyond))
    with builder.implied():
        builder.add_literals(has_value, [has_position])
        builder.add_literals(has_position, [has_value])
    at_forms = Linear.of_variables(positions)
    if needs is None:
        return at_forms
    needs.append(builder.compare(at_forms.shift(-last), "<="))
    return builder.define_clamp(at_forms, needs[-1], 0, last)


def cell_at(builder: Builder, row: Linear, column: Linear, shape: tuple[int, ...], spend: Spend) -> Linear:
    """The place in row order, for positions whose bounds lie within a matrix of this shape."""
    cell = builder.shared(row.scale(filled(row.size, shape[1])) + column)
    if builder.tabulates and row.plain and column.plain and shape[0] * shape[1] <= _MOST_CELLS_LINKED:
        # A table passes on the holes in the three domains, which the sum does not.
        cells, scope = np.arange(shape[0] * shape[1]), (row, column, cell)
        if all(forms.constant.min() == forms.constant.max() for forms in scope):
            spend(row.size * len(cells))
            parts = zip(scope, (*np.divmod(cells, shape[1]), cells), strict=True)
            columns = [values - forms.constant[0] for forms, values in parts]
            with builder.implied():
                add_relation(builder, [forms.variables for forms in scope], columns)
    return cell


def add_circuits(builder: Builder, targets: Linear, width: int, lengths: Linear | None, spend: Spend) -> None:
    """Each `width` forms in turn are the successors of the nodes 0 to width-1, and make one tour.

    A node that is its own successor is left out. The tour has at least two nodes, and as many as `lengths` says.
    """
    spend(targets.size * (width + 1))
    (owner, own), count = np.divmod(np.arange(targets.size), width), targets.size // width
    variables, offsets = builder.variable_plus_offset(confined(builder, targets, width))
    if not variables.all():
        variables = np.where(variables == terms.ZERO, builder.define_sum(Linear.of_number(0, 1)), variables)
    builder.add_all_different(owner, Linear.of_variables(variables, offsets), count)
    builder.add(
        Circuits(filled(count, width), variables, offsets, filled(targets.size, OPTIONAL), zeros(count))
    )
    on_tour = builder.compare(targets.shift(-own), "!=")
    builder.add_clauses(owner, on_tour, count)
    if lengths is not None:
        relate(builder, builder.shared(Linear.of_literals(on_tour).totals(width)), "==", lengths)
