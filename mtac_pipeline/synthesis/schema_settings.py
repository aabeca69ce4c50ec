"""The repair and lattice schemas' parameters, as files and configurations state them."""

from collections.abc import Sequence

from pydantic import Field

from mtac_pipeline.errors import InputError, brief
from mtac_pipeline.heuristics.configuration import Rule
from mtac_pipeline.heuristics.lattice import Extraction, Fill, ItemOrder, Lattice
from mtac_pipeline.heuristics.repair import MoveKind, Repair, Strategy
from mtac_pipeline.heuristics.rules import rule_class
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.settings import Settings


class RepairSettings(Settings):
    strategy: Strategy = Repair.strategy
    candidates: int = Field(default=Repair.candidates, ge=1, le=64)
    moves: MoveKind = Repair.moves
    uphill: bool = Repair.uphill
    tabu: int = Field(default=Repair.tabu, ge=0, lt=2**30)
    noise: float = Field(default=Repair.noise, ge=0, le=1)
    weighting: bool = Repair.weighting
    restarts: int = Field(default=Repair.restarts, ge=0, lt=2**31)
    slack: int = Field(default=Repair.slack, ge=0, lt=2**31)

    def as_repair(self) -> Repair:
        return Repair(**self.model_dump())


class LatticeSettings(Settings):
    order: ItemOrder = Lattice.order
    fill: Fill = Lattice.fill
    insertion: bool = Lattice.insertion
    extraction: Extraction = Lattice.extraction

    def as_lattice(self) -> Lattice:
        return Lattice(**self.model_dump())


def suits_repair(spec: Spec, rule: Rule) -> bool:
    """Other rules ask about domains and open decisions, which a complete assignment does not have."""
    return not rule.prunes and rule_class(spec, rule) == "static"


def require_suitable(spec: Spec, rules: Sequence[Rule], where: str) -> None:
    for rule in rules:
        if not suits_repair(spec, rule):
            raise InputError(
                f"{where}: rule {brief(rule.text, 60)}: a repair search takes only 'choose' and 'try' rules "
                "that read the data, and no decision"
            )
