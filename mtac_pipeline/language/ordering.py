"""Gives an instance's names their codes, so that comparing or adding to a code does what the spec means.

Names compare alphabetically. Those of an ordered set compare as they are listed, and dates and clock times by time.
Where the spec steps through a set, as in `d + 1`, its codes are consecutive.
"""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from mtac_pipeline.language.dates import ambiguity, date_readings, time_readings
from mtac_pipeline.language.nesting import Label
from mtac_pipeline.language.origins import Kinds, sets_in
from mtac_pipeline.language.source import Place
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.language.types import FAR, ORDER, Agreement, Shifted
from mtac_pipeline.support.errors import brief

_MOST_EXAMINED = 400
_GAP = 2**24
"""Codes left free around a set, where a step past its end could otherwise land on another name."""


@dataclass(frozen=True)
class _Chain:
    """Names whose codes must rise."""

    labels: Sequence[Label]
    set_name: str
    place: Place
    is_stepped: bool


class Ordering:
    def __init__(
        self,
        spec: Spec,
        instance: str,
        sets: Mapping[str, Sequence[Label]],
        warn: Callable[[Place, str, str], None],
    ) -> None:
        """`sets` has those that hold names. `warn` takes a place, the set that it is about, and the doubt."""
        self._spec, self._instance, self._sets, self._warn = spec, instance, sets, warn
        self._doubted: set[str] = set()
        self._kinds = Kinds(frozenset(sets))
        self._chains: list[_Chain] = []
        self._needs_gaps = False
        self.stepped: set[str] = set()
        compared = set()
        for agreement in spec.agreements if sets else ():
            named = frozenset(self._kinds.of(agreement.origins) & sets.keys())
            for shift in (one for one in agreement.origins if isinstance(one, Shifted)):
                self._step_through(self._kinds.of(shift.left | shift.right), agreement.place)
                if agreement.use == FAR:
                    self._warn_of_slots(self._kinds.of(shift.left | shift.right), agreement.place)
                self._needs_gaps |= self._reaches_outside(self._kinds.of([shift]), named, agreement.symbols)
            if agreement.use == ORDER and named and (named, agreement.symbols) not in compared:
                compared.add((named, agreement.symbols))
                self._compare(sorted(named), agreement)

    def names(self) -> dict[int, Label]:
        """By code."""
        labels = sorted(self._spec.symbols.union(*self._sets.values()), key=_alphabetical)
        # Rules may compare the elements of an ordered set even if the spec never does.
        wishes = [
            _Chain(self._sets[name], name, self._spec.declarations[name].place, False)
            for name in self._sets
            if self._is_ordered(name)
        ]
        rank = {label: at for at, label in enumerate(labels)}
        chains = [*self._chains, *wishes]
        if not self.stepped and all(
            rank[one] < rank[other] for chain in chains for one, other in itertools.pairwise(chain.labels)
        ):
            return dict(enumerate(labels))
        if blocks := _arranged(labels, chains) or _arranged(labels, self._chains):
            return dict(self._numbered(blocks))
        raise self._conflict(labels)

    def _numbered(self, blocks: list[list[Label]]) -> Iterator[tuple[int, Label]]:
        code, stepped = 0, {label for name in self.stepped for label in self._sets[name]}
        for block in blocks:
            gap = _GAP if self._needs_gaps and block[0] in stepped else 0
            yield from enumerate(block, code + gap)
            code += len(block) + 2 * gap

    def _is_ordered(self, name: str) -> bool:
        return getattr(self._spec.declarations[name], "ordered", False)

    def _reaches_outside(
        self, stepped: frozenset[str], named: frozenset[str], symbols: frozenset[str]
    ) -> bool:
        own = [self._sets[name] for name in stepped if name in self._sets]
        return (
            bool(own)
            and (len(named) > 1 or bool(symbols))
            and len(own[0]) < len(symbols.union(*map(self._sets.__getitem__, named)))
        )

    def _step_through(self, names: Iterable[str], place: Place) -> None:
        for name in sorted((self._sets.keys() & names) - self.stepped):
            labels = self._sets[name]
            if not self._is_ordered(name):
                if not (readings := time_readings(labels)):
                    self._refuse_odd_date(name, place)
                    raise place.error(
                        f"{name} holds names in {self._instance}, but is used as a number; "
                        f"if adding 1 is to give the next one that is listed, declare '{name}: ordered set'"
                    )
                if len(readings) > 1:
                    raise place.error(ambiguity(readings, name, self._instance))
                labels = sorted(labels, key=readings[0].__getitem__)
                for one, other in itertools.pairwise(labels):
                    if readings[0][one] == readings[0][other]:
                        raise place.error(
                            f"{name} in {self._instance} has {brief(one)} and {brief(other)}, which are the same"
                        )
            self.stepped.add(name)
            self._chains.append(_Chain(labels, name, place, True))

    def _refuse_odd_date(self, name: str, place: Place) -> None:
        """In a set that is mostly dates or times, the first element that does not fit the others."""
        labels = self._sets[name][:_MOST_EXAMINED]
        fitting = [label for label in labels if time_readings([label])]
        if 2 * len(fitting) >= len(labels):
            for at, label in enumerate(labels):
                if label not in fitting or not time_readings(labels[: at + 1]):
                    cause = f"{brief(label)} is not a date or a time like the others of {name}"
                    raise place.error(
                        f"in {self._instance}, {cause}, so the set has no order to step through"
                    )

    def _warn_of_slots(self, names: Iterable[str], place: Place) -> None:
        for name in sorted(self._sets.keys() & names):
            if not self._is_ordered(name) and not date_readings(self._sets[name][:1]):
                doubt = (
                    f"{name} holds clock times in {self._instance}, so sums and differences count its elements, and not "
                    f"minutes; for minutes, give a table 'begins[{name}]: time', and otherwise declare '{name}: ordered set'"
                )
                self._doubt(place, name, doubt)

    def _compare(self, named: list[str], agreement: Agreement) -> None:
        place, own = (
            agreement.place,
            list(dict.fromkeys(label for name in named for label in self._sets[name])),
        )
        quoted = sorted(agreement.symbols.difference(own))
        ordered = sorted(filter(self._is_ordered, named), key=lambda name: -len(self._sets[name]))
        self._chains += [_Chain(self._sets[name], name, place, False) for name in ordered]
        if ordered and len(self._sets[ordered[0]]) == len(own) + len(quoted):
            return
        readings = time_readings([*own, *quoted])
        if ordered and not readings:
            stray = min({*own, *quoted}.difference(self._sets[ordered[0]]), key=_alphabetical)
            raise place.error(
                f"{brief(stray)} is not in {ordered[0]}, in {self._instance}, so it has no place in its order"
            )
        alphabetical = sorted([*own, *quoted], key=_alphabetical)
        # A name in quotes that is no time, such as "2027-02", still has its place in the alphabet.
        orders = [sorted(one, key=one.__getitem__) for one in readings or time_readings(own)]
        if len(orders) > 1:
            cause = ambiguity(readings or time_readings(own), named[0], self._instance)
            if orders[0] != orders[1]:
                raise place.error(cause)
            self._doubt(place, named[0], cause)
        if orders and not readings and orders[0] != sorted(own):
            raise place.error(
                f"{brief(quoted[0])} is not a date or a time like those of {named[0]}, in {self._instance}"
            )
        self._chains.append(_Chain(orders[0] if readings else alphabetical, named[0], place, False))
        for name in () if orders else named:
            if pair := next(
                (two for two in itertools.pairwise(self._sets[name]) if str(two[0]) > str(two[1])), None
            ):
                doubt = (
                    f"names compare alphabetically, so {brief(pair[1])} comes before {brief(pair[0])}, which {name} "
                    f"lists first in {self._instance}; to compare them as listed, declare '{name}: ordered set'"
                )
                self._doubt(place, name, doubt)

    def _doubt(self, place: Place, name: str, doubt: str) -> None:
        if name not in self._doubted:
            self._doubted.add(name)
            self._warn(place, name, doubt)

    def _conflict(self, labels: list[Label]) -> Exception:
        chains = self._chains
        last = next(one for at, one in enumerate(chains) if not _arranged(labels, chains[: at + 1]))
        other = next((one for one in chains if one is not last and not _arranged(labels, [one, last])), last)
        steps = next((one for one in (other, last) if one.is_stepped), None)
        if steps and (between := _between(steps, last if steps is other else other)) is not None:
            cause = (
                f"{brief(between)} falls between two neighbours of {steps.set_name}, which the spec steps through; "
                f"use only elements of {steps.set_name} here, or step with {steps.set_name}.index()"
            )
        else:
            cause = f"{other.set_name} and {last.set_name} share names, but put them in different orders"
        return (other if steps is last and other is not last else last).place.error(
            f"in {self._instance}, {cause}"
        )


def _alphabetical(label: Label) -> tuple[bool, Label]:
    return isinstance(label, str), label


def _between(stepped: _Chain, other: _Chain) -> Label | None:
    members = set(stepped.labels)
    inside = [at for at, label in enumerate(other.labels) if label in members]
    return (
        next((one for one in other.labels[inside[0] : inside[-1]] if one not in members), None)
        if inside
        else None
    )


def _arranged(labels: list[Label], chains: Sequence[_Chain]) -> list[list[Label]] | None:
    """Runs of names that must be neighbours, as near to the order of `labels` as the chains allow. None if they clash."""
    after, before = dict[Label, Label](), dict[Label, Label]()
    for one, other in (
        pair for chain in chains if chain.is_stepped for pair in itertools.pairwise(chain.labels)
    ):
        if after.setdefault(one, other) != other or before.setdefault(other, one) != one:
            return None
    blocks = [[label] for label in labels if label not in before]
    for block in blocks:
        while block[-1] in after:
            block.append(after[block[-1]])
    home = {label: (number, at) for number, block in enumerate(blocks) for at, label in enumerate(block)}
    if len(home) < len(labels):
        return None
    later, waiting = defaultdict(list), Counter[int]()
    for first, second in (
        map(home.__getitem__, pair) for chain in chains for pair in itertools.pairwise(chain.labels)
    ):
        if first[0] != second[0] or first > second:
            later[first[0]].append(second[0])
            waiting[second[0]] += 1
    ready, arranged = [number for number in range(len(blocks)) if not waiting[number]], []
    while ready:
        arranged.append(blocks[number := heapq.heappop(ready)])
        for follower in later[number]:
            waiting[follower] -= 1
            if not waiting[follower]:
                heapq.heappush(ready, follower)
    return arranged if len(arranged) == len(blocks) else None


def is_stepped(spec: Spec, name: str) -> bool:
    """Whether the spec adds to elements of the set, or subtracts them."""
    shifts = (one for agreement in spec.agreements for one in agreement.origins if isinstance(one, Shifted))
    return name in sets_in(shifts)


def in_time_order(spec: Spec, instance: str, name: str, labels: Sequence[Label]) -> Sequence[Label]:
    """A plain set of dates or of clock times, sorted. Any other is as it is listed."""
    declared = spec.declarations[name]
    readings = [] if getattr(declared, "ordered", False) else time_readings(labels)
    orders = [sorted(labels, key=reading.__getitem__) for reading in readings]
    if not orders:
        return labels
    if orders[0] != orders[-1]:
        raise declared.place.error(ambiguity(readings, name, instance))
    return orders[0]
