"""Every learner. To add one, name its class in `Searching`."""

from typing import Annotated, get_args

from pydantic import Field

from mtac_pipeline.learning.anytime.learners import LnsLearner, LocalSearchLearner
from mtac_pipeline.learning.fixed import FixedSettings
from mtac_pipeline.learning.lattice import LatticeLearner
from mtac_pipeline.learning.lcg import LcgLearner
from mtac_pipeline.learning.mixture.learner import MixtureLearner
from mtac_pipeline.learning.portfolio.auto import AutoLearner
from mtac_pipeline.learning.portfolio.selector import SelectorLearner
from mtac_pipeline.learning.repair import RepairLearner
from mtac_pipeline.learning.rules import RuleLearner

Searching = (
    RuleLearner
    | MixtureLearner
    | RepairLearner
    | LatticeLearner
    | LocalSearchLearner
    | LnsLearner
    | LcgLearner
    | SelectorLearner
    | AutoLearner
)
LEARNERS: dict[str, type[Searching]] = {
    kind.model_fields["name"].default: kind for kind in get_args(Searching)
}
"""By name, for `learn`. Each must be valid with no settings given."""
AnyLearner = Annotated[Searching | FixedSettings, Field(discriminator="name")]
"""What the key `learner` of an experiment may hold."""
