"""The kinds that the engine takes whole, in the order in which it numbers their constraints.

The module of a queued kind has these, which `python -m tools.generate_dispatch` finds and writes calls to:

- One record that extends `Rows`.
- A kernel `propagate_*(state, rows, row)`, for one constraint. It returns False on a wipe-out, and adds to
  `state.search.work`. It must keep every solution, and fail if the variables are all fixed and form none. It
  runs again whenever a variable in its scope changes, so one call need not reach a fixpoint.
- A function `lay_out_*(csp)` that makes the record, unless all its fields are the block's.

The kernel's docstring says what it prunes, and `tests/constraints/cases.py` must hold it to that.
"""

from collections.abc import Set

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.automaton import Automata
from mtac_pipeline.constraints.binary_table import BinaryTables
from mtac_pipeline.constraints.cardinality import Counters
from mtac_pipeline.constraints.circuit import Circuits
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.disequality import Disequalities
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears
from mtac_pipeline.constraints.maximum import Maxima
from mtac_pipeline.constraints.operation import Operations
from mtac_pipeline.constraints.optional_order import OptionalOrders
from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.constraints.order import Orders
from mtac_pipeline.constraints.resource import Resources
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.csp.model import Kind

EAGER, CHEAP, DEFERRED, COSTLY = range(4)
"""When a woken constraint runs: at once; in its turn; with the costly ones, if there are any; or after all others."""

IMMEDIATE: dict[str, type[Kind]] = {
    "clauses": Clauses,
    "counters": Counters,
    "disequalities": Disequalities,
    "all_different": AllDifferent,
    "binary_tables": BinaryTables,
}
"""These keep their own lists by variable or literal, and `propagation/fixpoint.py` calls each by name."""
QUEUED: dict[str, tuple[type[Kind], int]] = {
    "linears": (Linears, CHEAP),
    "tables": (Tables, CHEAP),
    "automata": (Automata, CHEAP),
    "elements": (Elements, CHEAP),
    "maxima": (Maxima, DEFERRED),
    "operations": (Operations, CHEAP),
    "orders": (Orders, EAGER),
    "resources": (Resources, COSTLY),
    "optional_orders": (OptionalOrders, EAGER),
    "optional_resources": (OptionalResources, COSTLY),
    "circuits": (Circuits, COSTLY),
}
KINDS = IMMEDIATE | {name: kind for name, (kind, _) in QUEUED.items()}


def kind_flags(present: Set[str]) -> dict[str, bool]:
    """The fields of the engine's `Kinds` that follow from the names of the kinds present."""
    return {f"has_{name}": name in present for name in KINDS} | {
        "has_atoms": "clauses" in present or "counters" in present,
        "has_queued": not present.isdisjoint(QUEUED),
        "has_costly": any(QUEUED[name][1] == COSTLY for name in present if name in QUEUED),
    }
