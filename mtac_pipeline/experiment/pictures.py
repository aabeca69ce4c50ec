"""What the report draws of one solution."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

from mtac_pipeline.experiment.grids import grid_of
from mtac_pipeline.experiment.maps import map_of
from mtac_pipeline.experiment.schedules import schedule_of
from mtac_pipeline.experiment.solved import Solved
from mtac_pipeline.language.instance import Instance
from mtac_pipeline.support.deadline import OutOfTimeError, ending_when
from mtac_pipeline.support.errors import InputError, UnsupportedModelError

log = logging.getLogger(__name__)

_LEAST_SECONDS = 2.0
_SHARE_OF_THE_RUN = 0.05

Picture = dict[str, Any]


def pictures_of(instance: Instance, solution: Mapping[str, Any], run_seconds: float) -> dict[str, Picture]:
    """By their keys in `summary.json`. One that fails, or would add much to the run's time, is left out."""
    solved = Solved(instance, solution)
    ends = time.thread_time() + max(_LEAST_SECONDS, _SHARE_OF_THE_RUN * run_seconds)
    with ending_when(lambda: time.thread_time() > ends):
        schedule = _attempt(lambda: schedule_of(solved))
        routes = None if schedule else _attempt(lambda: map_of(solved))
    # A grid takes no grounding, so it can still be made when the time has run out.
    grid = None if routes else _attempt(lambda: grid_of(solved, has_schedule=bool(schedule)))
    found = {"schedule": schedule, "map": routes, "grid": grid}
    return {key: {"instance": instance.name} | picture for key, picture in found.items() if picture}


def _attempt(make: Callable[[], Picture | None]) -> Picture | None:
    try:
        return make()
    except (OutOfTimeError, InputError, UnsupportedModelError, MemoryError):
        return None
    except Exception as error:
        log.warning("The report leaves out a picture of the solution: %r", error)
        return None
