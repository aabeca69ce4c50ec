"""Sends each global constraint to what grounds it."""

from mtac_pipeline.grounding.algebra import Needs
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.distinct_rows import require_distinct_rows
from mtac_pipeline.grounding.spec.circuits import circuit_literals, post_circuit
from mtac_pipeline.grounding.spec.expressions import Expressions
from mtac_pipeline.grounding.spec.frame import Frame
from mtac_pipeline.grounding.spec.sequences import matching, runs_literals
from mtac_pipeline.grounding.spec.stated_tasks import task_literals
from mtac_pipeline.language import syntax as s
from mtac_pipeline.support.arrays import Ints


def post_global(forms: Expressions, builder: Builder, node: s.Global, frame: Frame, needs: Needs) -> None:
    """It must hold in every row. The caller requires the `needs`, without which an operand has no value."""
    match node:
        case s.DistinctRows(parts):
            require_distinct_rows(
                builder, forms.generate(parts, frame, needs), forms.data.spender(node.place)
            )
        case s.Circuit():
            post_circuit(forms, builder, node, frame, needs)
        case _:
            builder.add_literals(global_literals(forms, builder, node, frame, needs))


def global_literals(forms: Expressions, builder: Builder, node: s.Global, frame: Frame, needs: Needs) -> Ints:
    """Whether it holds in each row, taking its operands to exist. Each new variable is a function of earlier ones."""
    match node:
        case s.DistinctRows(parts):
            return forms.generate(parts, frame, needs).are_different(builder, forms.data.spender(node.place))
        case s.Circuit():
            return circuit_literals(forms, builder, node, frame, needs)
        case s.Tasks():
            return task_literals(forms, builder, node, frame, needs)
        case s.Matches():
            return matching(forms, builder, node, frame, needs).literals()
        case s.Runs():
            return runs_literals(forms, builder, node, frame, needs)
    raise TypeError(f"cannot ground {node!r}")
