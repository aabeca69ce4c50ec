"""States that sequences of forms match a pattern, or gives a literal for it."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.terms import FALSE, TRUE, negate
from mtac_pipeline.grounding.acceptors import DEAD, Acceptor
from mtac_pipeline.grounding.aggregates import Items
from mtac_pipeline.grounding.algebra import Spend
from mtac_pipeline.grounding.automata import add_words
from mtac_pipeline.grounding.builder import Builder
from mtac_pipeline.grounding.functional import SUM
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.support.arrays import Ints, distinct_values, filled, join, owners, starts, tally, zeros

Compile = Callable[[list[int | None], int], Acceptor]
"""Given each mentioned value's letter, and the number of letters."""

_MOST_VALUES = 256
"""With more, the automaton reads a new variable that says which mentioned value an item has."""


class Matching:
    """Each row of `items` is a sequence, without those that are absent.

    Each mentioned value that can occur is a letter. All the other values are one more, and so is absence.
    """

    def __init__(
        self,
        builder: Builder,
        items: Items,
        families: Iterable[model.Family],
        mentioned: Ints,
        compile_: Compile,
        spend: Spend,
    ) -> None:
        self._builder, self._items, self._spend = builder, items, spend
        self._length = tally(items.owner, items.size)
        self._values = _possible(builder, items.columns[0], families)
        self._named = distinct_values(
            mentioned if self._values is None else np.intersect1d(mentioned, self._values)
        )
        has_others = self._values is None or len(self._values) > len(self._named) or not len(self._named)
        letter_of = {value: letter for letter, value in enumerate(self._named.tolist())}
        found = compile_([letter_of.get(value) for value in mentioned.tolist()], len(letter_of) + has_others)
        self._skips = bool((items.condition != TRUE).any())
        if self._skips:
            found = Acceptor(np.column_stack([found.moves, np.arange(len(found.moves))]), found.finals)
        self._acceptor, self._letters = found, None if len(items.owner) else Linear.of_number(0, 0)

    def post(self, truth: bool, guards: Sequence[Ints]) -> None:
        """In each row whose guards hold, whether it matches is `truth`."""
        builder = self._builder
        conditions = builder.conjunction(guards, self._items.size)
        if self._is_data():
            builder.add_literals(self._computed() ^ (not truth), [conditions])
            return
        acceptor = self._acceptor if truth else self._acceptor.complement()
        is_empty, (variables, values, letter) = self._length == 0, self._spelled()
        if is_empty.any() and not acceptor.finals[0]:
            builder.add_literals(negate(conditions[is_empty]))
        rows = ~is_empty & (conditions == TRUE)
        moves = _moves(acceptor, values, letter, 0)
        add_words(
            builder,
            moves,
            acceptor.finals.nonzero()[0],
            self._length[rows],
            variables[rows[self._items.owner]],
        )
        either = Acceptor.of_everything(acceptor.moves.shape[1]), acceptor
        self._post_switched(np.where(is_empty, FALSE, conditions), either, variables, values, letter)

    def literals(self) -> Ints:
        matches = self._computed()
        if (matches > FALSE).any():
            # The computed states pass on little before all the values are known.
            spelled = self._spelled()
            with self._builder.implied():
                self._post_switched(matches, (self._acceptor.complement(), self._acceptor), *spelled)
        return matches

    def _is_data(self) -> bool:
        return self._items.columns[0].is_constant and bool((self._items.condition <= FALSE).all())

    def _spelled(self) -> tuple[Ints, Ints, Ints]:
        """A variable for each item; the values that those can take; and each value's letter."""
        if self._values is None or self._skips:
            letters = np.arange(self._acceptor.moves.shape[1])
            return self._builder.variables(self._letter_forms()), letters, letters
        is_named = np.isin(self._values, self._named)
        letter = np.where(is_named, self._named.searchsorted(self._values), len(self._named))
        return self._builder.variables(self._items.columns[0]), self._values, letter

    def _post_switched(
        self, switches: Ints, either: Sequence[Acceptor], variables: Ints, values: Ints, letter: Ints
    ) -> None:
        """For the rows whose switch is not constant. It is read first, and its value picks one of two automata."""
        rows = switches > FALSE
        if not rows.any():
            return
        firsts = [1, 1 + len(either[0].moves)]
        moves = [np.array([[0, 0, firsts[0]], [0, 1, firsts[1]]])]
        moves += [_moves(one, values, letter, first) for one, first in zip(either, firsts, strict=True)]
        finals = 1 + np.concatenate([one.finals for one in either]).nonzero()[0]
        heads = self._builder.variables(Linear.of_literals(switches[rows]))
        words = np.insert(variables[rows[self._items.owner]], starts(self._length[rows])[:-1], heads)
        add_words(self._builder, np.concatenate(moves), finals, self._length[rows] + 1, words)

    def _computed(self) -> Ints:
        """Each state is looked up from the one before, and the answer from the last."""
        builder, whole, first = self._builder, self._acceptor.completed(), starts(self._length)[:-1]
        letters, state = self._letter_forms(), Linear.of_number(0, len(first))
        table, width = Linear.of_constants(whole.moves.ravel()), whole.moves.shape[1]
        if not letters.is_constant:
            self._spend(float(table.size) * letters.size)
        for step in range(int(self._length.max(initial=0))):
            rows = self._length > step
            read = letters.take(first[rows] + step)
            index = state.where(rows).scale(filled(read.size, width)) + read
            state = state.replace(rows, builder.define_element(table, zeros(read.size), table.size, index))
        finals = Linear.of_constants(whole.finals.astype(np.int64))
        return builder.compare(builder.define_element(finals, zeros(state.size), finals.size, state), ">")

    def _letter_forms(self) -> Linear:
        if self._letters is None:
            self._letters = self._define_letters()
        return self._letters

    def _define_letters(self) -> Linear:
        builder, present, named = self._builder, self._items.condition, self._named
        size, last = len(present), self._acceptor.moves.shape[1] - 1
        self._spend(size * (last + 1))
        item, letter = owners(filled(size, len(named))), np.tile(np.arange(len(named)), size)
        tests = builder.compare(builder.shared(self._items.columns[0]).take(item).shift(-named[letter]), "==")
        if self._skips:
            tests = join([builder.conjunction([tests, present[item]], len(item)), negate(present)])
            item, letter = join([item, np.arange(size)]), join([letter, filled(size, last)])
        usual = last - self._skips
        forms = Linear.of_literals(tests).scale(letter - usual).total(item, size).shift(usual)
        if forms.is_constant:
            return forms
        letters = builder.new_variables(zeros(size), filled(size, last))
        builder.compute(letters, SUM, forms)
        has_letter = builder.compare(Linear.of_variables(letters[item], -letter), "==")
        with builder.implied():
            builder.add_literals(tests, [has_letter])
            builder.add_literals(has_letter, [tests])
        return Linear.of_variables(letters)


def _possible(builder: Builder, forms: Linear, families: Iterable[model.Family]) -> Ints | None:
    """Ascending values, among which are all that the forms can take. None if they are too many."""
    if not forms.size:
        return None
    pieces, is_left = list[Ints](), np.ones(forms.size, dtype=np.bool_)
    if forms.plain and not forms.constant.any():
        for family in families:
            own = (family.first <= forms.variables) & (forms.variables < family.first + family.count)
            if own.any() and 0 < len(family.domain) <= _MOST_VALUES:
                pieces.append(np.asarray(family.domain))
                is_left &= ~own
    low, high = (bound[is_left] for bound in builder.bounds(forms))
    is_open = low < high
    if is_open.any():
        least, most = int(low[is_open].min()), int(high[is_open].max())
        pieces.append(np.arange(least, min(most, least + _MOST_VALUES) + 1))
    values = distinct_values(join([*pieces, low[~is_open]]))
    return values if len(values) <= _MOST_VALUES and terms.fits(values).all() else None


def _moves(acceptor: Acceptor, values: Ints, letter: Ints, first: int) -> Ints:
    """Rows of a state, a value and the next state, with the states numbered from `first` on."""
    table = acceptor.moves[:, letter]
    source, position = (table != DEAD).nonzero()
    return np.column_stack([source + first, values[position], table[source, position] + first])
