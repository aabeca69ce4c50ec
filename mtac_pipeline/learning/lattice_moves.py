"""The children of a lattice configuration in the beam search."""

from dataclasses import replace
from typing import Any, get_args

from mtac_pipeline.heuristics.configuration import LATTICE, Configuration
from mtac_pipeline.heuristics.lattice import Fill, ItemOrder

_CHOICES: dict[str, tuple[Any, ...]] = {
    "order": get_args(ItemOrder),
    "fill": get_args(Fill),
}


class LatticeMoves:
    """Insertion stays on. It is tried last, so turning it off would lose proofs and gain only noise."""

    default = LATTICE
    roots = (LATTICE,)

    def children(self, parent: Configuration) -> list[Configuration]:
        """With one flag changed."""
        assert parent.lattice
        changed = (
            replace(parent.lattice, **{name: value}) for name, values in _CHOICES.items() for value in values
        )
        return [Configuration(lattice=flags) for flags in changed if flags != parent.lattice]
