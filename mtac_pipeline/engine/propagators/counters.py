"""The weights of the true literals add up to at most a bound.

Clauses and cardinalities both take this form. Each counter keeps its slack, the bound less the weight of
the literals known to be true, and forbids any literal heavier than that.
"""

import numpy as np

from mtac_pipeline.csp import model, terms
from mtac_pipeline.csp.arrays import Ints, filled, fold, group, join, owners, ranks, starts, tally, zeros
from mtac_pipeline.engine.compiling import kernel
from mtac_pipeline.engine.literals import FAILS, UNDECIDED, impose, truth
from mtac_pipeline.engine.state import CHECK, Counters, State
from mtac_pipeline.engine.trail import store


def new_counters(csp: model.Csp) -> Counters:
    clauses = csp.clauses
    row, literal, weight, slack = _as_upper_bounds(csp.cardinalities)
    length = join([clauses.length, tally(row, len(slack))])
    literal = join([terms.negate(clauses.literals), literal])
    weight = join([filled(len(clauses.literals), 1), weight])
    slack = join([clauses.length - 1, slack])
    first_item = starts(length)
    heaviest = join([weight, zeros(1)])[first_item[:-1]]
    atom, number = _atoms(literal & ~1, len(csp.low))
    code = 2 * number + (literal & 1)
    order, first_use = group(code, 2 * len(atom))
    first_atom = starts(tally(terms.variable(atom), len(csp.low)))
    use_counter = owners(length)[order]
    return Counters(
        first_atom,
        atom,
        zeros(len(atom)),
        first_use,
        use_counter,
        weight[order],
        slack,
        heaviest,
        first_item,
        code,
        weight,
        len(slack),
    )


def _atoms(positive: Ints, variables: int) -> tuple[Ints, Ints]:
    """The distinct literals, and which each is. With one for each variable, as with Booleans, no sort is needed."""
    variable, own = terms.variable(positive), zeros(variables)
    own[variable] = positive
    if (own[variable] != positive).any():
        return ranks(positive)
    return own[own != 0], (own != 0).cumsum()[variable] - 1


def _as_upper_bounds(sums: model.Sums) -> tuple[Ints, Ints, Ints, Ints]:
    """Rows, literals, positive weights and bounds: an equality gives two rows. Each row is heaviest first."""
    owner = owners(sums.length)
    upper, lower = sums.relation != model.AT_LEAST, sums.relation != model.AT_MOST
    row, literal, weight, bound, condition = owner, sums.terms, sums.coefficients, sums.bound, sums.condition
    if lower.any():
        kept = join([upper, lower])
        items = kept[row := join([owner, owner + len(sums)])]
        row, literal, weight = (
            (kept.cumsum() - 1)[row[items]],
            np.tile(literal, 2)[items],
            join([weight, -weight])[items],
        )
        bound, condition = join([bound, -bound])[kept], np.tile(condition, 2)[kept]
    if (weight == 1).all() and (condition == terms.TRUE).all():
        return row, literal, weight, bound
    bound = fold(np.subtract, row, np.minimum(weight, 0), bound)
    literal, weight = literal ^ (weight < 0), np.abs(weight)
    # A condition weighs as much as the rest could exceed the bound by.
    excess = fold(np.add, row, weight, -bound)
    conditional = ((condition != terms.TRUE) & (excess > 0)).nonzero()[0]
    bound[conditional] += excess[conditional]
    row, literal, weight = (
        join([row, conditional]),
        join([literal, condition[conditional]]),
        join([weight, excess[conditional]]),
    )
    order = np.lexsort((-weight, row))
    return row[order], literal[order], weight[order], bound


@kernel
def count_literals(state: State, variable: int) -> bool:
    """Charge the counters for each literal that the variable's domain now decides."""
    counters = state.constraints.counters
    for atom in range(counters.first_atom[variable], counters.first_atom[variable + 1]):
        if counters.counted[atom]:
            continue
        known = truth(state.domains, counters.atom[atom])
        if known == UNDECIDED:
            continue
        store(state.trail, counters.counted, atom, 1)
        code = 2 * atom + (known == FAILS)
        state.search.work += counters.first_use[code + 1] - counters.first_use[code]
        for use in range(counters.first_use[code], counters.first_use[code + 1]):
            counter = counters.use_counter[use]
            slack = counters.slack[counter] - counters.use_weight[use]
            store(state.trail, counters.slack, counter, slack)
            if slack < counters.heaviest[counter] and not enforce_counter(state, counter):
                return False
    return True


@kernel
def enforce_counter(state: State, counter: int) -> bool:
    counters = state.constraints.counters
    slack = counters.slack[counter]
    state.search.culprit = counter
    if slack < 0:
        return False
    if state.flags.propagation == CHECK and not state.flags.has_auxiliaries:
        return True
    for item in range(counters.first_item[counter], counters.first_item[counter + 1]):
        if counters.item_weight[item] <= slack:
            break
        state.search.work += 1
        code = counters.item_code[item]
        if not counters.counted[code >> 1] and not impose(state, counters.atom[code >> 1] ^ (code & 1) ^ 1):
            return False
    return True
