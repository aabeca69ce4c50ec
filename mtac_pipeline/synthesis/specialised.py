"""A configuration as compiled code: the engine with only the parts that it and its spec need."""

from mtac_pipeline.csp.answering import Build
from mtac_pipeline.engine.compiling import Compiled
from mtac_pipeline.engine.run import Engine, admits, builder
from mtac_pipeline.engine.state import State
from mtac_pipeline.engine.variants import GENERAL, VOTING, compiled
from mtac_pipeline.heuristics.configuration import Configuration
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.synthesis.needs import constants


def general_engine(state: State) -> Compiled:
    return compile_general(state.flags.votes)


def compile_general(votes: bool) -> Compiled:
    return compiled(VOTING if votes else GENERAL)


def specialised_engine(spec: Spec, configuration: Configuration) -> Engine:
    """Compiles now. An instance that needs more than it has goes to the general engine."""
    folded = constants(spec, configuration)
    entry = compiled(folded)
    return lambda state: entry if admits(folded, state) else general_engine(state)


def prepare_engine(spec: Spec, configuration: Configuration, specialise: bool) -> Build:
    if specialise:
        return builder(specialised_engine(spec, configuration), spec, configuration)
    compile_general(bool(configuration.mixture))
    return builder(general_engine, spec, configuration)
