"""For each kind in the registry: ways to draw one small constraint, each with what its propagator then promises."""

import itertools
import random
from functools import partial

import numpy as np

from mtac_pipeline.constraints.circuit import DEPOT
from mtac_pipeline.constraints.registry import KINDS
from mtac_pipeline.csp import model, terms
from mtac_pipeline.engine.literals import INFINITY
from tests.constraints import promises
from tests.constraints.promises import bounds_consistent, domain_consistent


def _column(values):
    return np.array(values, dtype=np.int64).reshape(-1)


class Draw(random.Random):
    """Makes variables, and a CSP of one constraint on them. Each is used once, as the promises suppose."""

    def __init__(self, seed):
        super().__init__(seed)
        self.domains, self.tuples, self.entries, self.auxiliaries = [[0]], [], [], 0

    def variable(self, values=None):
        """By default a few small values with holes, and now and then one that lies in another word of the bitset."""
        if values is None:
            values = self.sample(range(-2, 5), self.choice([1, 2, 3, 3, 4])) + [70] * (self.random() < 0.1)
        self.domains.append(sorted(values))
        return len(self.domains) - 1

    def auxiliary(self, values):
        """It must be a function of the other variables, and come after them all."""
        self.auxiliaries += 1
        return self.variable(values)

    def variables(self, least, most):
        return [self.variable() for _ in range(self.randint(least, most))]

    def literal(self, values=None):
        variable, kind = self.variable(values), self.randrange(terms.VALUE)
        return terms.pack(variable, kind, self.choice(self.domains[variable]))

    def term(self):
        return self.literal() if self.random() < 0.3 else terms.values_of(self.variable())

    def condition(self):
        return self.literal(range(3)) if self.random() < 0.4 else terms.TRUE

    def numbers(self, like, values=range(-2, 3)):
        return self.choices(values, k=len(like))

    def csp(self, kind, fields):
        decisions = enumerate(self.domains[1 : len(self.domains) - self.auxiliaries], start=1)
        families = [model.Family(f"x{at}", at, 1, (), _column(domain), None) for at, domain in decisions]
        return model.Csp(
            low=_column(list(map(min, self.domains))),
            high=_column(list(map(max, self.domains))),
            families=tuple(families),
            blocks={kind: kind(**{name: _column(value) for name, value in fields.items()})},
            tuples=_column(self.tuples),
            entries=model.Entries(*_column(self.entries).reshape(-1, 2).T.copy()),
            goal=0,
        )


def clause(draw):
    literals = [draw.literal() for _ in range(draw.randint(1, 4))]
    return {"length": len(literals), "literals": literals}


def counter(draw, fixed=0):
    """Many literals that are false from the start make a long counter, which is propagated in steps."""
    on_bits = draw.random() < 0.3 and not fixed
    literals = [terms.is_one(draw.variable([0, 1])) if on_bits else draw.literal() for _ in range(4)]
    literals += [terms.is_one(draw.variable([0])) for _ in range(fixed)]
    draw.shuffle(literals)
    weights = sorted(draw.numbers(literals, [1, 1, 2, 3]), reverse=True)
    return {"length": len(literals), "literals": literals, "weights": weights, "bound": draw.randint(-1, 5)}


def disequality(draw):
    return {"first": draw.variable(), "second": draw.variable(), "offset": draw.randint(-1, 1)}


def all_different(draw):
    variables = draw.variables(2, 4)
    return {"length": len(variables), "variables": variables, "offsets": draw.numbers(variables, [0, 0, 1])}


def table(draw, allowed, binary=False):
    condition = terms.TRUE if binary else draw.condition()
    arity = 2 if binary else draw.choice([1, 3] if condition == terms.TRUE else [1, 2, 3])
    variables, share = draw.variables(arity, arity), draw.choice([0.2, 0.5, 0.9, 1])
    candidates = itertools.product(*({*draw.domains[variable], 0} for variable in variables))
    draw.tuples = [one for one in candidates if draw.random() < share]
    return {
        "length": arity,
        "variables": variables,
        "first": 0,
        "count": len(draw.tuples),
        "allowed": allowed,
        "condition": condition,
    }


def automaton(draw, repeats=False):
    variables, states = draw.variables(1, 4), range(draw.randint(1, 4))
    keys = [(state, value) for state in states for value in range(-2, 4) if draw.random() < 0.7]
    finals = draw.sample(states, min(len(states), draw.choice([0, 1, 1, 1, 2, 2, 3])))
    draw.tuples = [number for key in keys for number in (*key, draw.choice(states))] + finals
    variables += draw.choices(variables, k=3) if repeats else []
    return {
        "length": len(variables),
        "variables": variables,
        "first": 0,
        "count": len(keys),
        "first_final": 3 * len(keys),
        "final_count": len(finals),
    }


def linear(draw):
    items = [draw.term() for _ in range(draw.randint(1, 3))]
    return {
        "length": len(items),
        "terms": items,
        "coefficients": draw.numbers(items, [-2, -1, 1, 1, 3]),
        "relation": draw.choice([model.AT_MOST, model.AT_LEAST, model.EQUALS, model.EQUALS, model.DIFFERS]),
        "bound": draw.randint(-2, 5),
        "condition": draw.condition(),
    }


def equality_of_two(draw):
    """The domains are alike, so that holes matter more than bounds."""
    return {
        "length": 2,
        "terms": [terms.values_of(draw.variable(draw.sample(range(8), 5))) for _ in range(2)],
        "coefficients": [draw.choice([1, 2]), -1],
        "relation": model.EQUALS,
        "bound": draw.randint(-1, 1),
        "condition": draw.condition(),
    }


def element(draw, of_variables):
    index, result = draw.variable(draw.sample(range(1, 4), draw.randint(1, 3))), draw.variable()
    draw.entries = [
        (draw.variable(), draw.randint(-1, 1)) if of_variables else (terms.ZERO, draw.randint(-2, 4))
        for _ in range(3)
    ]
    return {"index": index, "base": -1, "result": result}


def maximum(draw):
    items = [draw.term() for _ in range(draw.randint(1, 3))]
    return {
        "length": len(items),
        "terms": items,
        "coefficients": draw.numbers(items, [-1, 1, 1, 2]),
        "offsets": draw.numbers(items, [-1, 0, 1]),
        "result": draw.variable(),
    }


def operation(draw, sizes):
    """The sizes are those of the two operands' domains."""
    operator = draw.choice([model.TIMES, model.QUOTIENT, model.REMAINDER])
    left, right = (
        draw.sample(range(first := draw.randint(-size, 2), first + size + 2), size) for size in sizes
    )
    if operator != model.TIMES:
        right = [value + (value >= 0) for value in right]
    return {
        "operator": operator,
        "left": draw.variable(left),
        "right": draw.variable(right),
        "result": draw.variable(),
    }


def order(draw):
    gap = draw.randint(-1, 4)
    return {
        "first": draw.variable(),
        "second": draw.variable(),
        "gap": gap,
        "other_gap": draw.randint(1 - gap, 4),
        "forward": draw.auxiliary(range(2)),
    }


def resource(draw, exclusive):
    starts = [draw.variable(draw.sample(range(7), draw.randint(2, 4))) for _ in range(draw.randint(3, 4))]
    return {
        "length": len(starts),
        "variables": starts,
        "offsets": draw.numbers(starts, [0, 0, 1]),
        "durations": draw.numbers(starts, [1, 2, 2, 3] if exclusive else [2, 3, 4]),
        "demands": [2, *draw.numbers(starts[1:], [2, 3] if exclusive else [1, 1, 2])],
        "capacity": draw.choice([3, 3, 3, 2]),
    }


def optional_order(draw):
    first, second = (draw.variable(draw.sample(range(6), draw.randint(1, 4))) for _ in range(2))
    gaps = {"gap": draw.randint(1, 3), "other_gap": draw.randint(0, 3)}
    presence = {"presence": draw.literal(range(2)), "other_presence": draw.literal(range(2))}
    return {"first": first, "second": second, **gaps, **presence, "forward": draw.auxiliary(range(2))}


def optional_resource(draw, exclusive, times):
    fields = resource(draw, exclusive)
    since, until = draw.choice(times)
    presence = [draw.literal(range(2)) if draw.random() < 0.5 else terms.TRUE for _ in fields["variables"]]
    return fields | {"presence": presence, "since": since, "until": until}


def circuit(draw, depots):
    size = draw.randint(3, 5)
    offsets, roles = draw.numbers(range(size), [0, 0, -1]), draw.numbers(range(size), [0, 0, 1])
    for stop in draw.sample(range(size), depots):
        roles[stop] = DEPOT
    options = [draw.sample(range(size), draw.randint(2, min(size, 4))) for _ in offsets]
    variables = [
        draw.variable([stop - offset for stop in own]) for own, offset in zip(options, offsets, strict=True)
    ]
    return {"length": size, "variables": variables, "offsets": offsets, "roles": roles, "is_implied": 0}


def loaded_routes(draw):
    """With gaps between the labels, and values that are no label."""
    size, capacity = draw.randint(3, 4), draw.randint(2, 5)
    labels, roles = [0, *sorted(draw.sample(range(1, 6), size - 1))], draw.numbers(range(size), [0, 1])
    for stop in draw.sample(range(size), draw.randint(1, 2)):
        roles[stop] = DEPOT
    variables = [draw.variable(sorted({*draw.sample(labels, 3), draw.randint(-1, 6)})) for _ in labels]
    demands = draw.numbers(range(size), [0, 1, 2])
    stops = {"length": size, "variables": variables, "offsets": [0] * size, "roles": roles, "labels": labels}
    return stops | {"is_implied": 0, "demands": demands, "capacity": capacity}


ONLY_SOUND = None
"""In place of a promise: the propagator keeps every solution and accepts nothing else, and may prune as it likes."""

CASES = {
    "clauses": [(clause, domain_consistent)],
    "counters": [(counter, domain_consistent), (partial(counter, fixed=50), domain_consistent)],
    "disequalities": [(disequality, domain_consistent)],
    "all_different": [(all_different, promises.pairwise_different)],
    "binary_tables": [
        (partial(table, allowed=allowed, binary=True), domain_consistent) for allowed in (0, 1)
    ],
    "linears": [(linear, promises.linear), (equality_of_two, promises.linear)],
    "tables": [
        (partial(table, allowed=1), domain_consistent),
        (partial(table, allowed=0), promises.forbidden_table),
    ],
    "automata": [(automaton, domain_consistent), (partial(automaton, repeats=True), ONLY_SOUND)],
    "elements": [
        (partial(element, of_variables=False), domain_consistent),
        (partial(element, of_variables=True), promises.element_of_variables),
    ],
    "maxima": [(maximum, promises.maximum)],
    "operations": [
        (partial(operation, sizes=(4, 3)), domain_consistent),
        (partial(operation, sizes=(17, 17)), ONLY_SOUND),
        (partial(operation, sizes=(260, 1)), ONLY_SOUND),
    ],
    "orders": [(order, bounds_consistent)],
    "resources": [(partial(resource, exclusive=exclusive), promises.resource) for exclusive in (False, True)],
    "optional_orders": [(optional_order, bounds_consistent)],
    "optional_resources": [
        (partial(optional_resource, exclusive=exclusive, times=times), promise)
        for exclusive in (False, True)
        for times, promise in (
            ([(-INFINITY, INFINITY)], promises.optional_resource),
            ([(-9, 5), (3, 6)], ONLY_SOUND),
        )
    ],
    "circuits": [(partial(circuit, depots=depots), promises.circuit) for depots in range(3)]
    + [(loaded_routes, ONLY_SOUND)],
}


def drawn(name, sampler, seed):
    """The constraint's row, the CSP, and the domains."""
    draw = Draw(seed)
    csp = draw.csp(KINDS[name], sampler(draw))
    (row,) = csp[KINDS[name]].rows()
    return row, csp, draw.domains
