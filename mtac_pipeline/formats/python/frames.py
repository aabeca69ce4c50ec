"""The entries of a Series or a DataFrame, wide or long."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from mtac_pipeline.formats.python.labels import Key, Target, is_called, keys_of, named_keys, places_of
from mtac_pipeline.formats.python.values import ConversionError, is_pandas, plain, plain_list
from mtac_pipeline.support.errors import brief

Entries = list[tuple[tuple[Any, ...], Any]]
"""An element of each set, and the value there."""


@dataclass(frozen=True)
class Reading:
    """Reads the table or the relation `name`. Each entry of a relation is a mark, which is True if there is none."""

    name: str
    targets: Sequence[Target]
    is_relation: bool = False
    others: Collection[str] = ()
    """The other givens, whose columns may stand beside this one's."""

    def entries(self, value: Any) -> Entries:
        if is_pandas(value, "DataFrame"):
            return self._frame(value)
        is_index = is_pandas(value, "Index")
        index = value if is_index else value.index
        if index.nlevels == 1 and len(index) and all(isinstance(label, tuple) for label in index):
            index = index.__class__(list(index))
        if not len(index):
            return []
        if index.nlevels != len(self.targets):
            raise ConversionError(
                f"its index has {index.nlevels} level(s), but needs one for each of {self._sets}; "
                "set them with .set_index(), or give a DataFrame with .reset_index()"
            )
        return self._long(keys_of(index), [True] * len(index) if is_index else plain_list(value))

    @property
    def _sets(self) -> str:
        return ", ".join(target.axis.name for target in self.targets)

    def _frame(self, frame: Any) -> Entries:
        count, index = len(self.targets), keys_of(frame.index)
        columns = [Key(plain(name), frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
        top = keys_of(frame.columns)
        if len(top) > 1:
            return self._wide(index, top, columns)
        named = list(named_keys([*index, *columns], self.targets).values())
        if len(named) == count:
            return self._long(named, self._values([key for key in columns if key not in named]))
        if count > 1 and self._is_wide(frame.shape, index, top[0], columns, named):
            side = self._side(index, columns, named)
            kept = [at for at, key in enumerate(columns) if key not in side]
            across = Key(top[0].name, frame.columns[kept], top[0].is_bare)
            return self._wide(side, [across], [columns[at] for at in kept])
        spare = [key for key in columns if key not in named and not self._is_given(key)]
        has_own = self.is_relation or any(is_called(key.name, self.name) for key in columns)
        offers = spare if has_own else spare[:-1]
        keys = self._completed(index, offers, named, count)
        if len(keys) != count or (len(keys) > len({*named, *index} & {*keys}) and {*offers} - {*keys}):
            raise self._unclear(columns)
        return self._long(keys, self._values([key for key in columns if key not in keys]))

    def _is_given(self, key: Key) -> bool:
        return any(is_called(key.name, name) for name in (self.name, *self.others))

    def _is_element(self, heading: Any) -> bool:
        return any(target.find(heading) is not None for target in self.targets)

    def _is_wide(
        self, shape: tuple[int, int], index: list[Key], top: Key, columns: list[Key], named: list[Key]
    ) -> bool:
        sizes = tuple(len(target.axis.labels) for target in self.targets)
        if named_keys([top], self.targets):
            return True
        if not top.counts:
            headings = [key.name for key in columns if key not in named]
            return 2 * sum(map(self._is_element, headings)) > max(0, len(headings) - len(sizes) + 1)
        if not index[0].numbers_rows:
            return len(index) == len(sizes) - 1
        if shape[1] != len(sizes) + (not self.is_relation):
            return True
        if shape != sizes or (self.is_relation and not all(map(_are_marks, columns))):
            return False
        sides = zip(self.targets, columns, strict=False)
        if all(target.find(label) is not None for target, key in sides for label in key.labels):
            raise ConversionError(
                f"ambiguous: this could be a grid, or a row for each entry; name its columns {self._sets}, "
                "or name its axes with .rename_axis(index=..., columns=...)"
            )
        return True

    def _side(self, index: list[Key], columns: list[Key], named: list[Key]) -> list[Key]:
        """What labels the rows of a wide frame: its index, or the columns before the first that is an element."""
        first = next((at for at, key in enumerate(columns) if self._is_element(key.name)), 0)
        offers = [key for key in columns[:first] if key not in named]
        return self._completed(index, offers, named, len(self.targets) - 1)

    def _completed(self, index: list[Key], offers: list[Key], named: list[Key], count: int) -> list[Key]:
        """The named keys, and as many more as are needed. An index that numbers the rows is the last resort."""
        levels = [key for key in index if key not in named]
        needed = count - len(named)
        if index[0].numbers_rows and len(offers) >= needed and (count > 1 or len(offers) == needed):
            levels = []
        chosen = {*named, *[*levels, *offers][: max(0, needed)]}
        return [key for key in dict.fromkeys([*index, *offers, *named]) if key in chosen]

    def _values(self, columns: list[Key]) -> list[Any] | None:
        """Among the columns that are no keys. A relation needs none."""
        own = (
            [key for key in columns if key.name == self.name]
            or [key for key in columns if is_called(key.name, self.name)]
            or [key for key in columns if is_called(key.name, "value") and not self.is_relation]
        )
        spare = [key for key in columns if not self._is_given(key)]
        if self.is_relation and not own:
            for key in spare:
                if _are_marks(key) and any(label is False for label in key.labels):
                    raise ConversionError(
                        f"the column {brief(key.name)} says yes or no, but not of what; "
                        f"rename it {self.name!r} if True means that the row is in {self.name}, or else drop it"
                    )
            return None
        if len(own or spare) != 1:
            raise self._unclear(columns)
        return (own or spare)[0].labels

    def _unclear(self, columns: list[Key]) -> ConversionError:
        wanted = self._sets + ("" if self.is_relation else f", {self.name}")
        grid = ", or make a grid of elements with .pivot()" if len(self.targets) > 1 else ""
        return ConversionError(
            f"it is unclear what the columns {brief([key.name for key in columns])} hold; "
            f"name them {wanted} with .rename(columns=...){grid}"
        )

    def _elements(self, keys: list[Key]) -> tuple[list[list[Any]], list[int]]:
        """Those that each key names; and for each set, which key is its own."""
        places = places_of(keys, self.targets)
        elements = [self.targets[at].elements(key) for key, at in zip(keys, places, strict=True)]
        return elements, sorted(range(len(keys)), key=places.__getitem__)

    def _long(self, keys: list[Key], values: list[Any] | None) -> Entries:
        elements, order = self._elements(keys)
        rows = list(zip(*(elements[at] for at in order), strict=True))
        return list(zip(rows, [True] * len(rows) if values is None else values, strict=True))

    def _wide(self, side: list[Key], top: list[Key], columns: list[Key]) -> Entries:
        if len(side) + len(top) != len(self.targets):
            raise ConversionError(
                f"its index and columns have {len(side) + len(top)} levels, but need one for each of {self._sets}; "
                "change them with .set_index() or .droplevel()"
            )
        elements, order = self._elements([*side, *top])
        heads = list(zip(*elements[len(side) :], strict=True))
        return [
            (tuple((*row, *head)[at] for at in order), column.labels[number])
            for number, row in enumerate(zip(*elements[: len(side)], strict=True))
            for head, column in zip(heads, columns, strict=True)
        ]


def _are_marks(key: Key) -> bool:
    return all(label in (0, 1, None) for label in key.labels)
