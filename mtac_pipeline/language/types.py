"""The types of values in a spec.

Whether a given set holds integers or names is known only when an instance arrives. So a type lists the
sets its value may come from, and each use that needs two values of one kind is kept as an `Agreement`,
which every instance is checked against.
"""

from dataclasses import dataclass, replace

from mtac_pipeline.language.source import Place

INTEGERS = "<integers>"
NAMES = "<names>"
UNIT = "<unit>"
"""The constant that a spec with decimals has, by which a whole number becomes a decimal."""
LARGEST_INTEGER = 2**62

SAME, ORDER, SEQUENCE = "same", "order", "sequence"
"""What a use asks of its values: only to be of one kind; to have an order too; or that sets are listed in that order."""
FAR = "far"
"""The use of a sum or a difference that may be more than one step."""


@dataclass(frozen=True)
class Shifted:
    """The origin of a sum or a difference. In an ordered set, an element plus a number is another element."""

    left: frozenset["Origin"]
    sign: int
    right: frozenset["Origin"]


Origin = str | Shifted


@dataclass(frozen=True)
class Type:
    origins: frozenset[Origin]
    """Given sets, INTEGERS, NAMES, or sums of them."""
    boolean: bool = False
    within: frozenset[str] = frozenset()
    """Sets known to contain the value, so that indexing by it cannot fail."""
    degree: int = 0
    """Above 0 for a decimal, which is held as its value times the instance's `unit` to this power."""
    bit: bool = False
    """Whether it is declared `bool`. It is then 0 or 1, and as a condition it stands for `== 1`."""
    symbols: frozenset[str] = frozenset()
    """The names in quotes that it may be."""

    def inside(self, set_name: str) -> "Type":
        return replace(self, within=self.within | {set_name})

    def plain(self) -> "Type":
        """The same values, not usable as a condition: for expressions that may have no value."""
        return replace(self, boolean=False)

    def either(self, other: "Type") -> "Type":
        return Type(
            self.origins | other.origins,
            self.boolean and other.boolean,
            self.within & other.within,
            max(self.degree, other.degree),
            (self.bit or other.bit) and all(one.bit or one.boolean for one in (self, other)),
            self.symbols | other.symbols,
        )


INTEGER = Type(frozenset({INTEGERS}))
BOOLEAN = Type(frozenset({INTEGERS}), boolean=True)
BIT = Type(frozenset({INTEGERS}), bit=True)
DECIMAL = Type(frozenset({INTEGERS}), degree=1)
NAME = Type(frozenset({NAMES}))
ANYTHING = Type(frozenset())


@dataclass(frozen=True)
class Agreement:
    """At `place`, these origins must all be integers or all be names."""

    origins: frozenset[Origin]
    place: Place
    use: str = SAME
    symbols: frozenset[str] = frozenset()
