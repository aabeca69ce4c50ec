"""The rows of a Gantt chart, from the times that local search computes: machines that are chosen, and lines of tasks."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mtac_pipeline.csp import terms
from mtac_pipeline.csp.model import WIDEST_LISTED, Family
from mtac_pipeline.experiment.solved import UNKNOWN, Solved, value_label
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.network import evaluated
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
    """A row for each machine. Tasks that precedences join have one colour, unless that joins them all."""
    uses, lengths = _in_force(solved, serial.uses)
    jobs = _jobs(serial.arcs, uses.target, len(solved.values))
    choices = {
        machine: _choice(solved, serial.uses.condition[serial.uses.source == machine])
        for machine in np.unique(uses.source).tolist()
    }
    for number, machine in enumerate(sorted(choices, key=choices.__getitem__), start=1):
        bars, own = [], uses.source == machine
        for task, length in zip(uses.target[own].tolist(), lengths[own].tolist(), strict=True):
            index, text = first_index(solved.family_of(task), task)
            bars.append((int(solved.values[task]), length, index if jobs is None else int(jobs[task]), text))
        yield choices[machine][1] or f"Resource {number}", sorted(bars)


def _in_force(solved: Solved, arcs: Arcs) -> tuple[Arcs, Ints]:
    """Those whose conditions hold in the solution, and their lengths. None at all if any cannot be worked out."""
    read, lengths = solved.node_values[terms.variable(arcs.condition)], solved.node_values[arcs.length]
    holds = (evaluated(arcs.condition, read) == 1) & (UNKNOWN not in read and UNKNOWN not in lengths)
    return arcs.take(holds), (lengths + arcs.gap)[holds]


def _jobs(arcs: Arcs, tasks: Ints, count: int) -> Ints | None:
    from scipy import sparse

    arcs = arcs.take(np.isin(arcs.source, tasks) & np.isin(arcs.target, tasks))
    links = sparse.coo_array((np.ones(len(arcs)), (arcs.source, arcs.target)), shape=(count, count))
    jobs = sparse.csgraph.connected_components(links, directed=False)[1]
    return jobs if len(arcs) and len(np.unique(jobs[tasks])) > 1 else None


def _choice(solved: Solved, conditions: Ints) -> tuple[int, str]:
    """A machine's rank and title. It has a title if tasks come to it by a decision that takes one value."""
    variables = terms.variable(conditions)
    chosen = conditions[(variables > 0) & (variables < len(solved.values))]
    if not len(chosen):
        return _ENDLESS, ""
    family = solved.family_of(int(terms.variable(chosen[0])))
    domain = np.array(family.domain[:WIDEST_LISTED])
    if len(values := domain[evaluated(chosen[0].repeat(len(domain)), domain) == 1]) != 1:
        return _ENDLESS, ""
    if len(domain) == 2 and len(family.axes) > 1:
        axis = family.axes[-1]
        if len(at := np.unique((terms.variable(chosen) - family.first) % len(axis.labels))) == 1:
            return int(at[0]), f"{axis.name} {axis.labels[at[0]]}"
    if not evaluated(chosen, int(values[0])).all():
        return _ENDLESS, ""
    return int(values[0]), f"{family.name} {value_label(family, int(values[0]))}"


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
