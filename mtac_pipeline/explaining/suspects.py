"""What a wording that may be a near miss comes with."""

from dataclasses import dataclass
from typing import Literal

Shape = Literal["machine", "resource", "routes", "sliding rule", "all-different"]


@dataclass(frozen=True)
class Suspect:
    """A wording with the shape of a structure. It is a near miss if grounding does not find that structure."""

    shape: Shape
    constraint: str
    decision: str
    """The starts, the successors, or the decisions of the line."""
    cause: str
    wording: str
    is_far_slower: bool = False
    """Only where the syntax alone shows that the structure cannot be found, and that was measured to cost much."""
