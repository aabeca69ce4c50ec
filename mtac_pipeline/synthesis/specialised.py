"""A configuration as compiled code: the engine with only the parts that it and its spec need."""

from mtac_pipeline.csp.answering import Build
from mtac_pipeline.engine.compiling import Compiled
from mtac_pipeline.engine.run import Engine, admits, builder
from mtac_pipeline.engine.state import State
from mtac_pipeline.engine.variants import GENERAL, compiled
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.synthesis.needs import constants


def general_engine(_state: State | None = None) -> Compiled:
    return compiled(GENERAL)


def specialised_engine(spec: Spec, configuration: Configuration) -> Engine:
    """Compiles now. An instance that needs more than it has goes to the general engine."""
    folded = constants(spec, configuration)
    entry = compiled(folded)
    return lambda state: entry if admits(folded, state) else general_engine()


def prepare_engine(spec: Spec, configuration: Configuration, specialise: bool) -> Build:
    if specialise:
        return builder(specialised_engine(spec, configuration), spec, configuration)
    general_engine()
    return builder(general_engine, spec, configuration)
