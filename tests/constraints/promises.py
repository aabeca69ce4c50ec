"""What each propagator's docstring promises, worked out the slow way.

A promise is a function of the block's kind, one row, the CSP and the domains, which are sorted lists by variable.
It returns narrower domains, with an empty one for a wipe-out. It need not reach a fixpoint by itself.
"""

import itertools

from mtac_pipeline.constraints.circuit import DEPOT, REQUIRED
from mtac_pipeline.csp import model, terms


def solutions(kind, row, csp, domains):
    return [values for values in itertools.product(*domains) if kind.is_satisfied(row, values, csp)]


def domain_consistent(kind, row, csp, domains):
    found = solutions(kind, row, csp, domains)
    return [sorted({values[variable] for values in found}) for variable in range(len(domains))]


def bounds_consistent(kind, row, csp, domains):
    return list(map(_between, domains, domain_consistent(kind, row, csp, domains)))


def _between(domain, ends):
    return [value for value in domain if ends and min(ends) <= value <= max(ends)]


def _keeping(domains, variable, test):
    return [list(filter(test, domain)) if at == variable else domain for at, domain in enumerate(domains)]


def _amounts(domains, term, coefficient, offset=0):
    """By value of the term's variable."""
    return {
        value: coefficient * terms.evaluate(term, value) + offset for value in domains[terms.variable(term)]
    }


def _truths(domains, literal):
    return set(_amounts(domains, literal, 1).values())


def _falsifying(domains, literal):
    return _keeping(domains, terms.variable(literal), lambda value: not terms.evaluate(literal, value))


def pairwise_different(kind, row, csp, domains):
    for (one, offset), (other, its) in itertools.permutations(
        zip(row.variables, row.offsets, strict=True), 2
    ):
        if len(domains[one]) == 1:
            domains = _keeping(domains, other, (domains[one][0] + offset - its).__ne__)
    return domains


def linear(kind, row, csp, domains):
    def can_meet(parts):
        least, most = sum(map(min, parts)), sum(map(max, parts))
        return {
            model.AT_MOST: least <= row.bound,
            model.AT_LEAST: most >= row.bound,
            model.EQUALS: least <= row.bound <= most,
            model.DIFFERS: not least == row.bound == most,
        }[row.relation]

    amounts = [_amounts(domains, *item) for item in zip(row.terms, row.coefficients, strict=True)]
    parts = [one.values() for one in amounts]
    if not can_meet(parts):
        return _falsifying(domains, row.condition)
    if _truths(domains, row.condition) != {1}:
        return domains
    are_two_variables = list(map(terms.kind, row.terms)) == [terms.VALUE] * 2
    if row.relation == model.DIFFERS or (row.relation == model.EQUALS and are_two_variables):
        return domain_consistent(kind, row, csp, domains)
    for at, term in enumerate(row.terms):
        others = parts[:at] + parts[at + 1 :]
        kept = {value for value, amount in amounts[at].items() if can_meet([[amount], *others])}
        domains = _keeping(domains, terms.variable(term), kept.__contains__)
    return domains


def maximum(kind, row, csp, domains):
    amounts = [
        _amounts(domains, *item) for item in zip(row.terms, row.coefficients, row.offsets, strict=True)
    ]
    least, most = ([end(one.values()) for one in amounts] for end in (min, max))
    floor, ceiling = domains[row.result][0], domains[row.result][-1]
    for at, term in enumerate(row.terms):
        others = most[:at] + most[at + 1 :]
        kept = {
            value for value, one in amounts[at].items() if one <= ceiling and max([one, *others]) >= floor
        }
        domains = _keeping(domains, terms.variable(term), kept.__contains__)
    return _keeping(domains, row.result, lambda value: max(least) <= value <= max(most))


def forbidden_table(kind, row, csp, domains):
    supported = domain_consistent(kind, row, csp, domains)
    if sum(len(domains[variable]) > 1 for variable in row.variables) <= 1:
        return supported
    subject = terms.variable(row.condition)
    return _keeping(domains, subject, supported[subject].__contains__)


def element_of_variables(kind, row, csp, domains):
    entries, result, overlaps = list(csp.entries.rows()), domains[row.result], {}
    for position in domains[row.index]:
        entry = entries[row.base + position]
        values = [value + entry.offset for value in domains[entry.variable]]
        low, high = max(values[0], result[0]), min(values[-1], result[-1])
        if low < high or (low == high and low in values and low in result):
            overlaps[position] = {low, high}
    ends = set().union(*overlaps.values())
    kept = ends if all(len(one) == 1 for one in overlaps.values()) else _between(result, ends)
    if len(domains[row.index]) == 1:
        domains = _keeping(domains, entry.variable, lambda one: result[0] <= one + entry.offset <= result[-1])
    return _keeping(_keeping(domains, row.index, overlaps.__contains__), row.result, kept.__contains__)


def resource(kind, row, csp, domains):
    if max(row.demands) > row.capacity:
        return [[]]
    return (_edge_finding if 2 * min(row.demands) > row.capacity else _timetabling)(row, domains)


def optional_resource(kind, row, csp, domains):
    """At all times. The present tasks prune each other, and rule out any other that they would push too far."""

    def only(items):
        names = "variables", "offsets", "durations", "demands"
        return row._replace(**{name: [getattr(row, name)[at] for at in items] for name in names})

    truths = [_truths(domains, literal) for literal in row.presence]
    present, is_exclusive = (
        [at for at, one in enumerate(truths) if one == {1}],
        2 * min(row.demands) > row.capacity,
    )
    if any(row.demands[at] > row.capacity for at in present):
        return [[]]
    for at in (at for at, one in enumerate(truths) if len(one) == 2):
        variable = row.variables[at]
        filled = [*domains]
        filled[variable] = list(range(domains[variable][0], domains[variable][-1] + 1))
        if row.demands[at] > row.capacity or _is_pushed_out(only([at, *present]), filled, is_exclusive):
            domains = _falsifying(domains, row.presence[at])
    return (_edge_finding if is_exclusive else _timetabling)(only(present), domains)


def _is_pushed_out(row, domains, is_exclusive):
    """Whether the first task is."""
    if not is_exclusive:
        return not _timetabling(row, domains)[row.variables[0]]
    return any(_earliest_start(one, 0) + one[0][2] > one[0][1] for one in _windows(row, domains))


def _timetabling(row, domains):
    tasks = list(zip(row.variables, row.offsets, row.durations, row.demands, strict=True))
    compulsory = {
        variable: dict.fromkeys(
            range(domains[variable][-1] + offset, domains[variable][0] + offset + size), demand
        )
        for variable, offset, size, demand in tasks
    }
    for variable, offset, size, demand in tasks:
        others = [part for other, part in compulsory.items() if other != variable]
        fitting = [
            start
            for start in domains[variable]
            if all(
                demand + sum(part.get(start + offset + at, 0) for part in others) <= row.capacity
                for at in range(size)
            )
        ]
        domains = _keeping(domains, variable, _between(domains[variable], fitting).__contains__)
    return domains


def _windows(row, domains):
    """Each task's earliest start, latest end and duration; and the same in the mirror image of time."""
    tasks = zip(row.variables, row.offsets, row.durations, strict=True)
    windows = [
        (domains[one][0] + offset, domains[one][-1] + offset + size, size) for one, offset, size in tasks
    ]
    return windows, [(-end, -start, size) for start, end, size in windows]


def _edge_finding(row, domains):
    tasks = list(zip(row.variables, row.offsets, row.durations, strict=True))
    windows, mirrored = _windows(row, domains)
    for at, (variable, offset, size) in enumerate(tasks):
        first, last = _earliest_start(windows, at), -_earliest_start(mirrored, at) - size
        kept = [value for value in domains[variable] if first <= value + offset <= last]
        domains = _keeping(domains, variable, kept.__contains__)
    return domains


def _earliest_start(windows, at):
    """A task that cannot end by the deadline of some others, along with them, starts after them all."""

    def subsets(tasks):
        return [one for size in range(len(tasks)) for one in itertools.combinations(tasks, size + 1)]

    def completion(tasks):
        return max(min(task[0] for task in some) + sum(task[2] for task in some) for some in subsets(tasks))

    after = [
        completion(others)
        for others in subsets(windows[:at] + windows[at + 1 :])
        if completion([windows[at], *others]) > max(task[1] for task in others)
    ]
    return max([windows[at][0], *after])


def circuit(kind, row, csp, domains):
    stops = range(len(row.roles))
    options = [{value + row.offsets[stop] for value in domains[row.variables[stop]]} for stop in stops]
    options = [options[stop] - {stop} if row.roles[stop] == REQUIRED else options[stop] for stop in stops]
    settled = {stop: min(options[stop]) for stop in stops if len(options[stop]) == 1}
    if len(set(settled.values())) < len(settled):
        return [[] for _ in domains]
    depots, needed = (
        {one for one in stops if row.roles[one] == DEPOT},
        {one for one in stops if one not in options[one]},
    )
    for head in (stop for stop, after in settled.items() if stop != after):
        path = [head]
        while settled.get(path[-1], head) != head:
            path.append(settled[path[-1]])
        is_short = depots.isdisjoint(path) if depots else not needed <= set(path)
        if is_short and (path[-1] in settled or head not in settled.values()):
            options[path[-1]] -= {head}
        if path[-1] in settled and not depots:
            options = [options[stop] if stop in path else options[stop] & {stop} for stop in stops]
    for variable, offset, own in zip(row.variables, row.offsets, options, strict=True):
        domains = _keeping(domains, variable, {stop - offset for stop in own}.__contains__)
    return domains
