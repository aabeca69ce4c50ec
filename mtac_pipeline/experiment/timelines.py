"""The rows of a Gantt chart, from the times that local search computes: machines that are chosen, and lines of tasks."""

from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np

from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import Family
from mtac_pipeline.csp.terms import evaluated
from mtac_pipeline.engine.literals import INFINITY
from mtac_pipeline.experiment.solved import UNKNOWN, Solved, value_label
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.precedences import Arcs
from mtac_pipeline.search.local.structure.timing import Serial
from mtac_pipeline.support.arrays import Ints, filled, fold, tally

Bar = tuple[int, int, int, str]
"""Its start, its length, a number for its colour, and its text."""
Row = tuple[str, list[Bar]]

_ENDLESS = 2**62


def first_index(family: Family, variable: int) -> tuple[int, str]:
    """Its position, and its label."""
    labels = family.axes[0].labels if family.axes else [family.name]
    index = (variable - family.first) * len(labels) // family.count
    return index, str(labels[index])


def machine_rows(solved: Solved, serial: Serial) -> Iterator[Row]:
    """A row for each machine. Tasks that precedences join have one colour, unless that joins them all.

    A machine that no one value of a decision stands for has an empty title.
    """
    uses, lengths = _in_force(solved, serial.uses)
    if not len(uses):
        return
    jobs = jobs_of(serial.arcs, uses.target, len(solved.values))
    titles = _by_choice(solved, uses) or {
        machine: _by_flag(solved, uses.condition[uses.source == machine])
        for machine in np.unique(uses.source).tolist()
    }
    for machine, title in titles.items():
        bars, own = [], uses.source == machine
        for task, length in zip(uses.target[own].tolist(), lengths[own].tolist(), strict=True):
            index, text = first_index(solved.family_of(task), task)
            bars.append((int(solved.values[task]), length, index if jobs is None else int(jobs[task]), text))
        yield title, sorted(bars)


def resource_rows(solved: Solved, resources: OptionalResources) -> Iterator[Row]:
    """The tasks that are present on each. One whose capacity changes over time has several constraints, but one row."""
    seen = set[tuple[Bar, ...]]()
    for row in resources.rows():
        presence = np.array(row.presence, dtype=np.int64)
        variables = terms.variable(presence)
        read = (solved.node_values if variables.any() else solved.values)[variables]
        holds = ((evaluated(presence, read) == 1) & (UNKNOWN not in read)).tolist()
        bars = sorted(
            (int(solved.values[task]) + offset, length, *first_index(solved.family_of(task), task))
            for task, offset, length in compress(
                zip(row.variables, row.offsets, row.durations, strict=True), holds
            )
        )
        if (row.since, row.until) == (-INFINITY, INFINITY) or tuple(bars) not in seen:
            seen.add(tuple(bars))
            yield "", bars


def _in_force(solved: Solved, arcs: Arcs) -> tuple[Arcs, Ints]:
    """Those whose conditions hold in the solution, and their lengths. None at all if any cannot be worked out."""
    read, lengths = solved.node_values[terms.variable(arcs.condition)], solved.node_values[arcs.length]
    holds = (evaluated(arcs.condition, read) == 1) & (UNKNOWN not in read and UNKNOWN not in lengths)
    return arcs.take(holds), (lengths + arcs.gap)[holds]


def jobs_of(arcs: Arcs, tasks: Ints, count: int) -> Ints | None:
    """By variable: a number that the tasks joined by precedences share. None if that is all or none of them."""
    from scipy import sparse

    arcs = arcs.take(np.isin(arcs.source, tasks) & np.isin(arcs.target, tasks))
    links = sparse.coo_array((np.ones(len(arcs)), (arcs.source, arcs.target)), shape=(count, count))
    jobs = sparse.csgraph.connected_components(links, directed=False)[1]
    return jobs if len(arcs) and len(np.unique(jobs[tasks])) > 1 else None


def _by_choice(solved: Solved, uses: Arcs) -> dict[int, str] | None:
    """The machines in order, with titles, if a decision over the tasks has one value on each."""
    tasks = solved.family_of(int(uses.target[0]))
    at = uses.target - tasks.first
    for family in solved.declared.csp.families if ((at >= 0) & (at < tasks.count)).all() else ():
        if family is not tasks and family.axes == tasks.axes:
            pairs = sorted(
                set(zip(solved.values[family.first + at].tolist(), uses.source.tolist(), strict=True))
            )
            if len(pairs) == len(dict(pairs)) == len(np.unique(uses.source)):
                return {machine: f"{family.name} {value_label(family, value)}" for value, machine in pairs}
    return None


def _by_flag(solved: Solved, conditions: Ints) -> str:
    """A machine's title, if the decisions that put tasks on it all have the same last index."""
    flags = terms.variable(conditions)
    flags = flags[(flags > 0) & (flags < len(solved.values))]
    if not len(flags) or len((family := solved.family_of(int(flags[0]))).axes) < 2:
        return ""
    axis = family.axes[-1]
    at = np.unique((flags - family.first) % len(axis.labels))
    return f"{axis.name} {axis.labels[at[0]]}" if len(at) == 1 else ""


def line_rows(solved: Solved, serial: Serial) -> list[Row]:
    """For times by place in a permutation, as in a flow shop: a row for each value of their other index, if any."""
    assert solved.structure
    orders = [solved.family_of(group.variables[0]) for group in solved.structure.groups if group.counts]
    lengths = _lengths(solved, serial)
    for family in (one for one in solved.declared.csp.families if one.first in serial.times):
        names = [axis.name for axis in family.axes]
        order = next((one for one in orders if len(one.axes) == 1 and one.axes[0].name in names), None)
        if not order or len(names) > 2:
            continue
        along = names.index(order.axes[0].name)
        tasks = family.first + np.arange(family.count).reshape([len(axis.labels) for axis in family.axes])
        lanes = np.moveaxis(tasks, along, -1).reshape(-1, order.count)
        other = family.axes[1 - along] if len(names) == 2 else None
        titles = [f"{other.name} {label}" for label in other.labels] if other else [family.name]
        jobs = solved.values[order.first : order.first + order.count].tolist()
        texts = [value_label(order, job) for job in jobs]
        rows = [
            (
                title,
                sorted(zip(solved.values[lane].tolist(), lengths[lane].tolist(), jobs, texts, strict=True)),
            )
            for title, lane in zip(titles, lanes, strict=True)
        ]
        in_turn = all(one[0] + one[1] <= then[0] for _, bars in rows for one, then in pairwise(bars))
        if in_turn and 2 * np.count_nonzero(lengths[lanes]) > lanes.size:
            return rows
    return []


def _lengths(solved: Solved, serial: Serial) -> Ints:
    """By time: the least by which it holds up another. Failing that, what the objective adds to it, or else 0."""
    assert solved.structure
    network, values = solved.structure.network, solved.node_values
    arcs, lengths = _in_force(solved, serial.arcs)
    found = fold(np.minimum, arcs.source, lengths, filled(len(network), _ENDLESS))
    ends, goal = filled(len(network), _ENDLESS), np.array([solved.structure.goal])
    nodes = np.append(goal, terms.variable(network.forms(goal).term))
    maxima = network.items(nodes[network.gate[nodes] == gates.MAXIMUM])
    read = terms.variable(network.term[maxima])
    ends[read] = np.where(values[read] == UNKNOWN, _ENDLESS, values[read] + network.offset[maxima])
    ends[goal] = np.where(values[goal] == UNKNOWN, _ENDLESS, values[goal])
    sums = ((ends != _ENDLESS) & (network.gate == gates.SUM)).nonzero()[0]
    forms = network.forms(sums)
    is_time = np.isin(terms.variable(forms.term), serial.times)
    alone = is_time & (tally(forms.row[is_time], len(sums)) == 1)[forms.row] & (forms.coefficient == 1)
    ends[terms.variable(forms.term[alone])] = ends[sums[forms.row[alone]]]
    found = np.where(found != _ENDLESS, found, np.where(ends != _ENDLESS, ends - values, 0))
    return np.maximum(found, 0)
