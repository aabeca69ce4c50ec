"""A ground CSP as a network and its rules."""

import numpy as np

from mtac_pipeline.constraints.all_different import AllDifferent
from mtac_pipeline.constraints.automaton import Automata
from mtac_pipeline.constraints.cardinality import Cardinalities
from mtac_pipeline.constraints.clause import Clauses
from mtac_pipeline.constraints.disequality import Disequalities
from mtac_pipeline.constraints.element import Elements
from mtac_pipeline.constraints.linear import Linears, Sums
from mtac_pipeline.constraints.maximum import Maxima
from mtac_pipeline.constraints.operation import Operations
from mtac_pipeline.constraints.order import Orders
from mtac_pipeline.constraints.reified_sum import ReifiedSums
from mtac_pipeline.constraints.table import Tables
from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.model import Csp
from mtac_pipeline.grounding import functional
from mtac_pipeline.grounding.functional import Formulas
from mtac_pipeline.grounding.linear import Linear
from mtac_pipeline.search.local import gates
from mtac_pipeline.search.local.structure.automata import automaton_rules
from mtac_pipeline.search.local.structure.network import Network, Rules, is_zero
from mtac_pipeline.support.arrays import (
    EMPTY,
    Ints,
    distinct_values,
    filled,
    fold,
    group,
    join,
    owners,
    spans,
    starts,
    tally,
    zeros,
)
from mtac_pipeline.support.caps import require
from mtac_pipeline.support.index import KeyIndex

TAKEN_WHOLE = frozenset(
    (
        Clauses,
        Cardinalities,
        Linears,
        Disequalities,
        AllDifferent,
        Tables,
        Orders,
        Elements,
        Maxima,
        Operations,
        ReifiedSums,
        Automata,
    )
)
"""`lower` states them all but for the all-differents, which are kept by moves or counted in slots."""
_GATES = {
    functional.SUM: gates.SUM,
    functional.IS_ZERO: gates.IS_ZERO,
    functional.AT_MOST_ZERO: gates.AT_MOST_ZERO,
}
_MOST_KEYS = 2.0**61
_WIDEST_BANNED = 256
_ENTRIES_PER_KEY, _SPARE_ENTRIES = 8, 64


def lower(csp: Csp, formulas: list[Formulas], memberships: Tables) -> tuple[Network, Rules]:
    network = Network(csp.low, csp.high, csp.decisions_end)
    _define_formulas(network, formulas)
    _define_members(network, csp, memberships, terms.variable(memberships.condition))
    _define_elements(network, csp)
    if len(maxima := csp[Maxima]):
        items = Linear(zeros(len(maxima)), owners(maxima.length), maxima.coefficients, maxima.terms)
        network.define(maxima.result, gates.MAXIMUM, items, maxima.offsets)
    if len(steps := csp[Operations]):
        network.define(steps.result, gates.FIRST_OPERATION + steps.operator, _listed(steps.left, steps.right))
    if len(tests := csp[ReifiedSums]):
        network.define(tests.result, gates.AT_MOST_ZERO, _past_bound(tests))
    rules = Rules(len(csp[Clauses]), owners(csp[Clauses].length), csp[Clauses].literals)
    counts, bans = _take_bans(network, csp[Cardinalities])
    rules += bans
    for sums in filter(len, (counts, csp[Linears])):
        rules += _sum_rules(network, sums)
    if len(pairs := csp[Disequalities]):
        rules += Rules.of(
            is_zero(network.add(gates.IS_ZERO, _lead(pairs.first, pairs.second, -pairs.offset)))
        )
    if len(orders := csp[Orders]):
        ways = (
            _lead(orders.first, orders.second, orders.gap),
            _lead(orders.second, orders.first, orders.other_gap),
        )
        rules += Rules.of(*(is_zero(network.add(gates.EXCESS, way)) for way in ways))
    if len(tables := csp[Tables]):
        nodes = network.grow(zeros(len(tables)), filled(len(tables), 1))
        _define_members(network, csp, tables, nodes)
        rules += Rules.of(terms.pack(nodes, terms.EQUAL, tables.allowed), terms.negate(tables.condition))
    if len(csp[Automata]):
        rules += automaton_rules(network, csp)
    return network, rules


def _lead(first: Ints, second: Ints, gap: Ints) -> Linear:
    return Linear.of_variables(first, gap) - Linear.of_variables(second)


def _listed(*columns: Ints) -> Linear:
    return sum(map(Linear.of_variables, columns[1:]), Linear.of_variables(columns[0]))


def _past_bound(sums: Sums | ReifiedSums) -> Linear:
    return Linear(-sums.bound, owners(sums.length), sums.coefficients, sums.terms)


def _take_bans(network: Network, counts: Cardinalities) -> tuple[Cardinalities, Rules]:
    """A count that must be at most zero only takes values from decisions. Each of those gets one rule, as a table."""
    is_ban = (counts.relation == model.AT_MOST) & (counts.bound == 0) & (counts.condition == terms.TRUE)
    bans = counts.where(is_ban)
    node, value, size = terms.variable(bans.terms), terms.value(bans.terms), network.high - network.low + 1
    fits = (bans.coefficients > 0) & (terms.kind(bans.terms) == terms.EQUAL) & (node < network.decisions_end)
    fits &= (size[node] > 2) & (size[node] <= _WIDEST_BANNED)
    fits &= (network.low[node] <= value) & (value <= network.high[node])
    is_ban[is_ban.copy()] = taken = tally(owners(bans.length)[~fits], len(bans)) == 0
    if not taken.any():
        return counts, Rules(0, EMPTY, EMPTY)
    node, value = node[taken.repeat(bans.length)], value[taken.repeat(bans.length)]
    is_read = tally(node, len(size)) > 0
    place, decisions = starts(size * is_read), is_read.nonzero()[0]
    entries, nodes = zeros(int(place[-1])), network.grow(zeros(len(decisions)), filled(len(decisions), 1))
    entries[place[node] + value - network.low[node]] = 1
    network.define(nodes, gates.LOOKUP, Linear.of_variables(decisions, -network.low[decisions]))
    network.place[nodes] = network.store(entries) + place[decisions]
    return counts.where(~is_ban), Rules.of(is_zero(nodes))


def _sum_rules(network: Network, sums: Sums) -> Rules:
    forms, nodes = _past_bound(sums), zeros(len(sums))
    for relation, gate in (
        (model.AT_MOST, gates.EXCESS),
        (model.AT_LEAST, gates.EXCESS),
        (model.EQUALS, gates.DISTANCE),
        (model.DIFFERS, gates.IS_ZERO),
    ):
        if (rows := sums.relation == relation).any():
            nodes[rows] = network.add(
                gate, -forms.where(rows) if relation == model.AT_LEAST else forms.where(rows)
            )
    return Rules.of(is_zero(nodes), terms.negate(sums.condition))


def _define_formulas(network: Network, formulas: list[Formulas]) -> None:
    """A result with two formulas, under opposite conditions, chooses between two new nodes."""
    if not formulas:
        return
    forms = Linear.stack([part.forms for part in formulas])
    gate = join([filled(len(part.result), _GATES[part.gate]) for part in formulas])
    result, condition = join([part.result for part in formulas]), join([part.condition for part in formulas])
    always, sometimes = condition == terms.TRUE, condition > terms.FALSE
    network.define(result[always], gate[always], forms.where(always))
    if sometimes.any():
        branch = network.add(gates.SUM, forms.where(sometimes))
        result, condition = result[sometimes], condition[sometimes]
        then, otherwise = group(result, len(network))[0].reshape(-1, 2).T
        items = Linear.of_literals(condition[then]) + _listed(branch[otherwise], branch[then])
        network.define(result[then], gates.ELEMENT, items)


def _define_elements(network: Network, csp: Csp) -> None:
    if not len(elements := csp[Elements]):
        return
    first, reach = elements.variable_entries(csp)
    plain, index = reach == 0, Linear.of_variables(elements.index, -csp.low[elements.index])
    network.define(elements.result[plain], gates.LOOKUP, index.where(plain))
    network.place[elements.result[plain]] = network.store(csp.entries.offset) + first[plain]
    if not plain.all():
        index, first, reach = index.where(~plain), first[~plain], reach[~plain]
        require("ground_size", int(reach.sum()), "the entries of element constraints")
        at = spans(first, reach)
        entries = Linear.of_variables(csp.entries.variable[at]).total(owners(reach), len(reach))
        offsets = join([index.constant, csp.entries.offset[at]])
        network.define(elements.result[~plain], gates.ELEMENT, index + entries, offsets)


def _define_members(network: Network, csp: Csp, tables: Tables, nodes: Ints) -> None:
    """Each node says whether its table lists its variables' values, which it reads as the digits of one number.

    The digits span the domains of all the tables that have the same tuples, so those share one list.
    """
    for arity in distinct_values(tables.length).tolist():
        own = tables.where(rows := tables.length == arity)
        scope, results = own.variables.reshape(-1, arity), nodes[rows]
        heads, number = KeyIndex([own.first, own.count], len(own)).distinct()
        count = own.count[heads]
        tuples, owner = csp.tuples[spans(own.first[heads], count * arity)].reshape(-1, arity), owners(count)
        low = fold(np.minimum, number, csp.low[scope], csp.low[scope[heads]])
        size = fold(np.maximum, number, csp.high[scope], csp.high[scope[heads]]) - low + 1
        digits = tuples - low[owner]
        inside = ((digits >= 0) & (digits < size[owner])).all(axis=1)
        # The variables are weighted before their bounds are taken off, so far bounds count as well.
        reach = np.log2(size).sum(axis=1) + np.log2(1 + abs(low).max(axis=1))
        fits = reach < np.log2(_MOST_KEYS)
        size[~fits] = 1
        weight, listed = size.cumprod(axis=1) // size, inside & fits[owner]
        keys = (digits[listed] * weight[owner[listed]]).sum(axis=1)
        gate, place = _store_keys(network, owner[listed], keys, size.prod(axis=1))
        used = number[narrow := fits[number]]
        read = Linear.of_variables(scope[narrow].ravel(), -low[used].ravel()).scale(weight[used].ravel())
        network.define(results[narrow], gate[used], read.totals(arity))
        network.place[results[narrow]] = place[used]
        if not narrow.all():
            _define_matches(network, csp, own.where(~narrow), results[~narrow])


def _store_keys(network: Network, owner: Ints, keys: Ints, span: Ints) -> tuple[Ints, Ints]:
    """The gate and the place of each list. Where few numbers are possible each has an entry, and needs no search."""
    count = tally(owner, len(span))
    is_dense = span <= _ENTRIES_PER_KEY * count + _SPARE_ENTRIES
    place = starts(np.where(is_dense, span, count + 1))
    entries, dense = zeros(int(place[-1])), is_dense[owner]
    entries[place[owner[dense]] + keys[dense]] = 1
    first, count, keys = place[:-1][~is_dense], count[~is_dense], keys[~dense]
    entries[first], entries[spans(first + 1, count)] = count, keys[np.lexsort((keys, owner[~dense]))]
    return np.where(is_dense, gates.LOOKUP, gates.MEMBER), network.store(entries) + place[:-1]


def _define_matches(network: Network, csp: Csp, tables: Tables, nodes: Ints) -> None:
    """For tables of one arity whose number would overflow: each tuple gets a test of its own."""
    arity, owner = int(tables.length[0]), owners(tables.count)
    require("ground_size", len(owner) * arity, "the tuples of the tables with very many columns")
    values = csp.tuples[spans(tables.first, tables.count * arity)]
    variables = tables.variables.reshape(-1, arity)[owner].ravel()
    misses = network.add(gates.DISTANCE, Linear.of_variables(variables, -values))
    matches = network.add(gates.IS_ZERO, Linear.of_literals(terms.negate(is_zero(misses))).totals(arity))
    network.define(
        nodes, gates.AT_MOST_ZERO, (-Linear.of_variables(matches)).total(owner, len(tables)).shift(1)
    )
