"""A checked spec."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from mtac_pipeline.language.source import Place
from mtac_pipeline.language.syntax import Collection, Expression
from mtac_pipeline.language.types import Agreement, Type


@dataclass(frozen=True)
class Declaration:
    name: str
    place: Place


@dataclass(frozen=True)
class GivenSet(Declaration):
    ordered: bool = False


@dataclass(frozen=True)
class GivenRelation(Declaration):
    axes: tuple[str, ...]
    columns: tuple[Type, ...]


@dataclass(frozen=True)
class GivenTable(Declaration):
    """A value for each index. A single value has no axes, and an axis may be a relation."""

    axes: tuple[str, ...]
    values: str | None
    """The set that the values are from, if the kind is "element"."""
    type: Type
    kind: str = "int"
    """Or "bool", "decimal", "time" or "element"."""
    default: int | str | Decimal | None = None
    """For an entry that is missing or blank, as an instance could give it. With None, every entry is needed."""


@dataclass(frozen=True)
class Fraction(Declaration):
    """A decimal that is written in the spec. It is a constant of each instance, whose unit it depends on."""

    value: Decimal


@dataclass(frozen=True)
class Let(Declaration):
    value: Expression | Collection


@dataclass(frozen=True)
class Derived(Declaration):
    """A constant or a table that is worked out when an instance is bound, and then read like a given one."""

    axes: tuple[str, ...]
    type: Type
    compute: Callable[[Any], int | Sequence[int]]
    """From an `Evaluator` that has all the earlier declarations: the value, or the entries in row order."""


@dataclass(frozen=True)
class Find(Declaration):
    axes: tuple[str, ...]
    domain: Collection


Given = GivenSet | GivenRelation | GivenTable


@dataclass(frozen=True)
class Objective:
    sense: str
    expression: Expression
    """What searches compare. With several levels, their sum under weights that are constants of the instance."""
    levels: tuple[Expression, ...]
    """As written, in order of priority."""
    names: tuple[str, ...] = ()
    """Of the levels, if the spec gives any."""


@dataclass(frozen=True)
class Preference:
    holds: Expression
    weight: int


@dataclass(frozen=True, eq=False)
class Spec:
    """A problem, stated once. Get one from `load_spec`; `name`, `description` and `text` are public."""

    name: str
    description: str
    text: str = field(repr=False)
    file: str = field(repr=False)
    declarations: dict[str, Declaration] = field(repr=False)
    """Each comes after those that it uses."""
    constraints: dict[str, Expression] = field(repr=False)
    objective: Objective | None = field(repr=False)
    preferences: dict[str, Preference] = field(repr=False)
    agreements: tuple[Agreement, ...] = field(repr=False)
    symbols: frozenset[str] = field(repr=False)
    """The names in quotes."""

    def states_same_problem(self, other: "Spec") -> bool:
        """Whether the two differ at most in layout, comments, name and description."""

        def content(spec: Spec) -> object:
            declared = {
                name: (type(item), getattr(item, "axes", ()), getattr(item, "compute", None), item.place.text)
                for name, item in spec.declarations.items()
            }
            return declared, spec.constraints, spec.objective, spec.preferences

        return self is other or content(self) == content(other)

    @property
    def objective_sign(self) -> int:
        """The objective times this is to be minimised."""
        return -1 if self.objective and self.objective.sense == "maximize" else 1

    @property
    def roots(self) -> list[Expression]:
        """The constraints, the preferences and the objective."""
        goals = [self.objective.expression] if self.objective else []
        return [*self.constraints.values(), *(one.holds for one in self.preferences.values()), *goals]

    @property
    def givens(self) -> dict[str, Given]:
        return {name: item for name, item in self.declarations.items() if isinstance(item, Given)}

    @property
    def finds(self) -> dict[str, Find]:
        return {name: item for name, item in self.declarations.items() if isinstance(item, Find)}


def set_columns(declaration: Declaration) -> tuple[Type, ...] | None:
    """The column types of a declared set or relation; None for anything else."""
    match declaration:
        case GivenSet(name):
            return (Type(frozenset({name})).inside(name),)
        case GivenRelation(columns=columns):
            return columns
        case Let(name, value=Collection(columns=columns)):
            return (columns[0].inside(name),) if len(columns) == 1 else columns
    return None


def index_sets(spec: Spec, axes: tuple[str, ...]) -> list[str]:
    """For each index that is written, a set that holds it. For a column of a relation there may be none, which is ""."""
    found: list[str] = []
    for axis in axes:
        columns = set_columns(declared := spec.declarations[axis]) or ()
        own = [min(column.within, default="") for column in columns] if len(columns) > 1 else [axis]
        found += declared.axes if isinstance(declared, GivenRelation) and len(columns) > 1 else own
    return found


def positions_name(relation: str) -> str:
    """The hidden set that a table over the relation is indexed by."""
    return f"<rows of {relation}>"
