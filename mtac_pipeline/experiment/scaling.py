"""How stated configurations fare as one parameter of the distribution changes."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

from mtac_pipeline.csp.answering import answer
from mtac_pipeline.csp.grounding.ground import declare
from mtac_pipeline.csp.outcome import Limits
from mtac_pipeline.csp.result import Result
from mtac_pipeline.experiment.config import ExperimentConfig
from mtac_pipeline.experiment.sampling import draw
from mtac_pipeline.instances.readers import wanted_by
from mtac_pipeline.language.binding import bind
from mtac_pipeline.language.spec import Spec
from mtac_pipeline.learning.learn import stated
from mtac_pipeline.synthesis.specialised import prepare_engine


class ScalingStudy:
    """Made early, so that a bad configuration shows before any time is spent."""

    def __init__(self, config: ExperimentConfig, spec: Spec) -> None:
        assert config.scaling
        self.settings, self.spec, self.seed = config.scaling, spec, config.seed
        self.generators = config.scaling.generators(config.distribution)
        self.configurations = {
            name: stated(spec, settings, f"scaling.solvers.{name}")
            for name, settings in config.scaling.solvers.items()
        }

    def run(self, on_run: Callable[[], None]) -> dict[str, Any]:
        settings = self.settings
        builds = {
            name: prepare_engine(self.spec, one, specialise=False)
            for name, one in self.configurations.items()
        }
        cells: dict[str, list[dict[str, Any] | None]] = {name: [] for name in builds}
        for generator in self.generators:
            results: dict[str, list[Result]] = {
                name: [] for name in builds if not self._has_dropped_out(cells[name])
            }
            most_steps = 0
            for number, data in enumerate(draw(generator, self.seed, "scaling", settings.runs)):
                instance = bind(self.spec, wanted_by(self.spec, data), f"scaling run {number}")
                most_steps = most_steps or settings.steps_per_decision * (
                    declare(instance).csp.decisions_end - 1
                )
                for name, own in results.items():
                    result = answer(
                        builds[name], instance, Limits(settings.seconds, most_steps), self.seed + number
                    )
                    own.append(Result(result.status, seconds=result.seconds, repairs=_moves(result)))
                on_run()
            for name in builds:
                cells[name].append(_cell(results[name], most_steps) if name in results else None)
        return {"key": settings.key, "values": list(settings.values), "runs": settings.runs, "solvers": cells}

    def _has_dropped_out(self, cells: Sequence[dict[str, Any] | None]) -> bool:
        return self.settings.growing and bool(cells) and not (cells[-1] and cells[-1]["solved"])


def _moves(result: Result) -> int:
    return int(result._details.get("backtracks", 0)) if result.repairs is None else result.repairs


def _cell(results: Sequence[Result], most_steps: int) -> dict[str, Any]:
    """A run with no answer is charged the limit of steps."""
    answered = [result.status != "unknown" for result in results]
    moves = [
        (result.repairs or 0) if done else most_steps for result, done in zip(results, answered, strict=True)
    ]
    return {
        "solved": sum(answered),
        "moves": fmean(moves),
        "seconds": fmean(result.seconds for result in results),
    }
