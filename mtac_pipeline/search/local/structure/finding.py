"""From a grounding to the structure that local search works on."""

from dataclasses import dataclass

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.circuit import outside
from mtac_pipeline.constraints.optional_resource import OptionalResources
from mtac_pipeline.constraints.resource import Resources
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.grounding.functional import Functional
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.equations import define_by_equations
from mtac_pipeline.search.local.structure.folding import expand_tables, fold_tables
from mtac_pipeline.search.local.structure.groups import Group, find_groups
from mtac_pipeline.search.local.structure.legs import RoutePlan, movable_routing
from mtac_pipeline.search.local.structure.lowering import TAKEN_WHOLE, lower
from mtac_pipeline.search.local.structure.network import Network, Rules
from mtac_pipeline.search.local.structure.penalties import Slots, add_penalties, add_slots
from mtac_pipeline.search.local.structure.precedences import find_precedences
from mtac_pipeline.search.local.structure.rewriting import flattened, inline_sums, narrowed
from mtac_pipeline.search.local.structure.routes import Routes
from mtac_pipeline.search.local.structure.switches import define_switches
from mtac_pipeline.search.local.structure.timing import Serial, all_resources, find_timing
from mtac_pipeline.support.arrays import Ints, Mask, Reals, join

_MOST_TABULATED = 256


@dataclass(frozen=True)
class Structure:
    """An assignment is a solution if its times are computed and within their bounds, and every penalty and slot is zero."""

    csp: Csp
    network: Network
    goal: int
    penalties: Ints
    units: Reals
    """For each penalty, the size of a typical step."""
    slots: Slots
    groups: list[Group]
    timing: Serial | Routes | None
    is_structural: Mask
    root: Ints
    """By node: the one structural decision that it depends on, 0 for a constant, or NONE."""
    functional: Functional


def find_structure(functional: Functional) -> Structure:
    """Resources that cannot be scheduled are decomposed. Raises `UnsupportedModelError` for a kind that cannot be."""
    if routing := movable_routing(functional):
        return _on_routes(functional, RoutePlan(routing))
    found = _structure(functional, functional.csp.in_kinds(TAKEN_WHOLE | {Resources, OptionalResources}))
    found = found or _structure(functional, functional.csp.in_kinds(TAKEN_WHOLE))
    assert found
    return found


def _structure(functional: Functional, csp: Csp) -> Structure | None:
    network, rules = lower(csp, functional.formulas, functional.memberships)
    resources = all_resources(csp)
    is_number = _numbers(csp, network, rules)
    rules = narrowed(network, flattened(network, rules), is_number)
    definable = is_number.copy()
    definable[resources.variables] = False
    is_bit = _bits(csp, network)
    rules = define_by_equations(network, rules, definable, csp.families, is_bit)
    goal = _add_goal(csp, network)
    if not len(resources):
        define_switches(network, rules, csp.families, is_bit, goal)
    groups, allowed = find_groups(csp, network, rules), network.is_input
    allowed[: len(is_number)] &= is_number
    found = find_precedences(network, rules, csp.families, allowed, resources, goal)
    if found and (timing := find_timing(network, found, resources, groups)):
        rules = found.rules
    elif len(resources):
        return None
    else:
        timing = None
    return _finished(functional, csp, network, rules, goal, groups, timing)


def _on_routes(functional: Functional, plan: RoutePlan) -> Structure:
    csp = plan.csp.in_kinds(TAKEN_WHOLE)
    network, rules = lower(csp, functional.formulas, functional.memberships)
    rules += plan.define(network)
    is_number = _numbers(csp, network, rules)
    is_number[plan.successors] = False
    rules = narrowed(network, flattened(network, rules), is_number)
    definable = is_number & network.is_input
    definable[plan.reserved] = False
    rules = define_by_equations(network, rules, definable)
    goal = _add_goal(csp, network)
    routes, rules = plan.finish(network, rules, goal, is_number)
    return _finished(functional, csp, network, rules, goal, find_groups(csp, network, rules), routes)


def _add_goal(csp: Csp, network: Network) -> int:
    goal = int(network.add(gates.SUM, Linear.of_variables(np.array([csp.goal])))[0])
    inline_sums(network)
    return goal


def _finished(
    functional: Functional,
    csp: Csp,
    network: Network,
    rules: Rules,
    goal: int,
    groups: list[Group],
    timing: Serial | Routes | None,
) -> Structure:
    different = csp[AllDifferent]
    if isinstance(timing, Routes):
        different, taken = outside(different, timing.successors), join([timing.successors, timing.times])
        groups = [timing.group, *(one for one in groups if not np.isin(one.variables, taken).any())]
    slots, clashes = add_slots(network, different)
    penalties, units = add_penalties(network, rules + clashes)
    is_structural = network.is_input
    is_structural[timing.times if timing else []] = False
    is_small = (network.high - network.low < model.WIDEST_LISTED) & terms.fits(
        abs(network.low) + model.WIDEST_LISTED
    )
    root = fold_tables(network, is_structural & is_small & ~_large_quantities(csp, network, rules), goal)
    expand_tables(network, root)
    return Structure(
        csp, network, goal, penalties, units, slots, groups, timing, is_structural, root, functional
    )


def _large_quantities(csp: Csp, network: Network, rules: Rules) -> Mask:
    """The numbers with many values that index no table. To tabulate their functions would cost more than it saves."""
    found = (network.high - network.low >= _MOST_TABULATED) & network.is_input
    if found.any():
        found &= _numbers(csp, network, rules)
        found[terms.variable(network.term[network.items((network.gate == gates.LOOKUP).nonzero()[0])])] = (
            False
        )
    return found


def _bits(csp: Csp, network: Network) -> Mask:
    """The 0-1 decisions that may follow from those of another `find`."""
    found = (network.low == 0) & (network.high == 1) & network.is_input & (len(csp.families) > 1)
    found[csp[AllDifferent].variables] = False
    return found


def _numbers(csp: Csp, network: Network, rules: Rules) -> Mask:
    """The decisions that serve as quantities: they have no holes, and no rule asks which value they take."""
    found = np.zeros(len(network), dtype=np.bool_)
    for family in csp.families:
        size = len(family.domain)
        found[family.first : family.first + family.count] = (
            size > 2 and family.domain[-1] - family.domain[0] < size
        )
    read = join([network.term, rules.literal[(rules.length > 1)[rules.owner]]])
    found[terms.variable(read[terms.kind(read) < terms.AT_MOST])] = False
    found[csp[AllDifferent].variables] = False
    return found
