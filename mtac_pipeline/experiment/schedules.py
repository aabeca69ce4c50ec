"""A solution as bars on a time line, for any spec that has a sequence of slots, machines or a shared resource."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.constraints.resource import Resources
from mtac_pipeline.experiment.solved import Solved
from mtac_pipeline.experiment.stated_tasks import stated_rows
from mtac_pipeline.experiment.timelines import Row, line_rows, machine_rows, resource_rows
from mtac_pipeline.grounding.ground import ground_schedules
from mtac_pipeline.grounding.spec.resources import either_order, load_over_time
from mtac_pipeline.language import syntax as s
from mtac_pipeline.search.lattice.columns import Columns
from mtac_pipeline.search.lattice.derivation import derive
from mtac_pipeline.search.lattice.sequences import separations
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.errors import InputError, UnsupportedModelError

_MOST_ROWS, _MOST_TRIPS, _MOST_TASKS = 30, 40, 200


def schedule_of(solved: Solved) -> dict[str, Any] | None:
    """Large schedules are cut down to their beginning."""
    for words, rows_of in (
        ("the first trips, each with its number of items", _sequences),
        ("the tasks, each with its first index", stated_rows),
        ("the tasks, each with its first index", _scheduled),
        ("the tasks, each with its job", _lines),
        ("the tasks, each with its first index", _resources),
    ):
        rows = list[Row]()
        with contextlib.suppress(InputError, UnsupportedModelError):
            rows = list(itertools.islice(rows_of(solved), _MOST_ROWS + 1))
        if any(bars for _, bars in rows):
            numbers = itertools.count(1)
            rows = [(title or f"Resource {next(numbers)}", bars) for title, bars in rows]
            kept = [(title, bars[:_MOST_TASKS]) for title, bars in rows[:_MOST_ROWS]]
            cut = f", up to {_MOST_ROWS} rows and {_MOST_TASKS} in each" if kept != rows else ""
            return {"shows": words + cut, "rows": kept}
    return None


def _sequences(solved: Solved) -> Iterator[Row]:
    instance = solved.instance
    roles = derive(instance.spec).roles
    if not roles.length:
        return
    columns, values = Columns(derive(instance.spec), solved.declared), solved.values
    own = {
        name: values[family.first : family.first + family.count] for name, family in columns.families.items()
    }
    members = Counter(zip(*(own[name].tolist() for name in roles.choices), strict=True))
    labels = itertools.product(*(axis.labels for axis in columns.families[roles.length].axes))
    for time, gaps in itertools.islice(separations(columns).items(), 1):
        for lane, label in enumerate(labels):
            key = [int(columns.lane_values(np.array([lane]))[name][0]) for name in roles.lane_choices]
            trips = min(own[roles.length][lane], _MOST_TRIPS)
            starts = own[time][lane * columns.lane_size :][:trips].tolist()
            bars = [(start, int(gaps[lane]), lane, str(members[*key, at])) for at, start in enumerate(starts)]
            title = ", ".join(f"{axis} {one}" for axis, one in zip(roles.lane_axes, label, strict=True))
            yield title or time, bars


def _scheduled(solved: Solved) -> Iterator[Row]:
    if isinstance(serial := solved.timing, Serial) and not len(serial.pairs):
        yield from machine_rows(solved, serial)
        yield from resource_rows(solved, serial.resources)


def _lines(solved: Solved) -> Iterator[Row]:
    if isinstance(serial := solved.timing, Serial) and not serial.has_list:
        yield from line_rows(solved, serial)


def _resources(solved: Solved) -> Iterator[Row]:
    """For starts that local search does not compute, as when being early has a cost."""
    nodes = [node for constraint in solved.instance.spec.constraints.values() for node in constraint.walk()]
    if not any(
        either_order(node) or (isinstance(node, s.Generator) and load_over_time(node)) for node in nodes
    ):
        return
    resources = ground_schedules(solved.instance).csp[Resources]
    yield from resource_rows(solved, OptionalResources.of_certain(resources))
