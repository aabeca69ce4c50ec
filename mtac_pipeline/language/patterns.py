"""A parsed pattern of `matches`. It is all that the checker and grounding share of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class OneOf:
    """One element: any of `members`, or if `negated` any other. A member is a position in `Matches.mentioned`."""

    members: frozenset[int]
    negated: bool


@dataclass(frozen=True)
class InTurn:
    items: tuple["Pattern", ...]


@dataclass(frozen=True)
class Alternatives:
    items: tuple["Pattern", ...]


@dataclass(frozen=True)
class Repeat:
    item: "Pattern"
    least: int
    most: int | None


Pattern = OneOf | InTurn | Alternatives | Repeat
