"""The types of values in a spec.

Whether a given set holds integers or names is known only when an instance arrives. So a type lists the
sets its value may come from, and each use that needs two values of one kind is kept as an `Agreement`,
which every instance is checked against.
"""

from dataclasses import dataclass

from mtac_pipeline.language.source import Place

INTEGERS = "<integers>"
NAMES = "<names>"
UNIT = "<unit>"
"""The constant that a spec with decimals has, by which a whole number becomes a decimal."""
LARGEST_INTEGER = 2**62


@dataclass(frozen=True)
class Type:
    origins: frozenset[str]
    """Given sets, INTEGERS or NAMES."""
    boolean: bool = False
    within: frozenset[str] = frozenset()
    """Sets known to contain the value, so that indexing by it cannot fail."""
    degree: int = 0
    """Above 0 for a decimal, which is held as its value times the instance's `unit` to this power."""

    def inside(self, set_name: str) -> "Type":
        return Type(self.origins, self.boolean, self.within | {set_name})

    def plain(self) -> "Type":
        """The same values, not usable as a condition: for expressions that may have no value."""
        return Type(self.origins, False, self.within)

    def either(self, other: "Type") -> "Type":
        return Type(self.origins | other.origins, self.boolean and other.boolean, self.within & other.within)


INTEGER = Type(frozenset({INTEGERS}))
BOOLEAN = Type(frozenset({INTEGERS}), boolean=True)
NAME = Type(frozenset({NAMES}))
ANYTHING = Type(frozenset())


@dataclass(frozen=True)
class Agreement:
    """At `place`, these origins must all be integers or all be names."""

    origins: frozenset[str]
    place: Place
