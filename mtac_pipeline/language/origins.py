"""What the origins of a type come to, once it is known which sets hold names."""

from collections.abc import Iterable

from mtac_pipeline.language.types import INTEGERS, NAMES, Origin, Shifted


class Kinds:
    def __init__(self, named_sets: frozenset[str]) -> None:
        self._named = named_sets | {NAMES}
        self._known: dict[Shifted, frozenset[str]] = {}

    def of(self, origins: Iterable[Origin]) -> frozenset[str]:
        """Given sets, INTEGERS and NAMES. An element plus a number is of its set; a difference of elements is a number."""
        return frozenset[str]().union(
            *(self._shifted(one) if isinstance(one, Shifted) else [one] for one in origins)
        )

    def named(self, origins: Iterable[Origin]) -> frozenset[str]:
        return self.of(origins) & self._named

    def _shifted(self, shift: Shifted) -> frozenset[str]:
        if shift not in self._known:
            left, right = self.named(shift.left), self.named(shift.right)
            if left and right:
                self._known[shift] = frozenset({INTEGERS})
            else:
                # An empty set may be meant to hold names, so it is not forgotten.
                self._known[shift] = left or right or self.of(shift.left | shift.right) - {INTEGERS}
        return self._known[shift]


def sets_in(origins: Iterable[Origin]) -> set[Origin]:
    """With all that their sums are made of."""
    found, waiting = set[Origin](), list(origins)
    while waiting:
        if (one := waiting.pop()) not in found:
            found.add(one)
            waiting += one.left | one.right if isinstance(one, Shifted) else ()
    return found
