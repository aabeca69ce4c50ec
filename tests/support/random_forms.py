"""Random specs in the forms for real data, each with its meaning in plain Python.

`python -m tests.support.random_forms 500` holds the checker, the engine and CP-SAT to that meaning.
In Python a day is its place in the order, and a decimal is a Fraction.
"""

import datetime
import itertools
import random
import sys
from dataclasses import dataclass
from fractions import Fraction

import mtac_pipeline as mtac
from mtac_pipeline.language.spec_reader import parse_spec

HEAD = """
given:
  Talk: set
  Day: {kind}
  Node: set
  arc: relation(Node, Node)
  cost[arc]: decimal
  wish[Talk, Day]: int = 1
  bonus[Talk]: decimal = 0.5
  keen[Talk]: bool
  opens[Talk]: time
  closed: relation(Day)
  least[Talk]: int
let:
  Open: Day - closed
  worth[t in Talk]: bonus[t] * 2 if keen[t] else 1
  place(t): Day.index(at[t])
  after(d): "{{e for e in Day if e > d}}"
  spent: sum(cost[u, v] for u, v in arc if used[u, v])
  reach[t in Talk]: x[t] + place(t)
find:
  at[Talk]: Day
  used[arc]: bool
  x[t in Talk]: {domain}
"""
DOMAINS = {
    "range(least[t], least[t] + 2)": lambda least: range(least, least + 2),
    "[least[t], 2]": lambda least: sorted({least, 2}),
    "range(least[t], 3, 2)": lambda least: range(least, 3, 2),
}
DATES = [datetime.date(2027, 1, 29), datetime.date(2027, 2, 1), datetime.date(2027, 2, 13)]
DAYS = [
    ("ordered set", ["Mon", "Tue", "Fri"]),
    ("ordered set", [30, 10, 20]),
    ("ordered set", [2020, 2022, 2025]),
    ("ordered set", [4, 5, 6]),
    ("set", ["9:00", "10:00", "1:30 pm"]),
    ("set", [str(date) for date in DATES]),
    ("set", [f"{date:%d/%m/%Y}" for date in DATES]),
    ("set", [f"{date.month}/{date.day}/{date.year}" for date in DATES]),
]
# A spec's text, and Python's where that differs. T and U stand for talks, K for a small number and Q for a decimal.
CONDITIONS = [
    ("at[T] < at[U]", None),
    ("at[T] + 1 == at[U]", None),
    ("at[T] - at[U] >= K - 1", None),
    ("at[T] + K in Day", None),
    ("at[T] - 1 not in closed", None),
    ("at[T] in Open", None),
    ("at[T] in Open & after(min(Day))", "at[T] in Open and at[T] > 0"),
    ("at[T] in closed | after(max(Day) - 1)", "at[T] in closed or at[T] == 2"),
    ("any(at[T] == e for d in closed for e in range(d, d + 2))", None),
    ("all(at[T] != d or at[U] != d + 1 for d in Day if d + 1 in Day)", None),
    ("max(at) > min(Day) + K", "max(at.values()) > K"),
    ("sum(used) * sum(cost) > max(wish)", "sum(used.values()) * sum(cost.values()) > max(wish.values())"),
    ("alldifferent(x) or all(used)", "x['a'] != x['b'] or all(used.values())"),
    ("wish[T, at[T] + 1] > K", "at[T] < 2 and wish[T, at[T] + 1] > K"),
    ("cost[0, x[T]] > Q", "(0, x[T]) in arc and cost[0, x[T]] > Q"),
    ("cost[x[T], x[U]] != Q", "(x[T], x[U]) in arc and cost[x[T], x[U]] != Q"),
    ("used[x[T], K]", "(x[T], K) in arc and used[x[T], K]"),
    ("any(used[u, v] for u, v in arc if u == K)", None),
    ("all(not used[u, v] or used[v, u] for u, v in arc if (v, u) in arc)", None),
    ("keen[T] and x[T] != K", None),
    ("opens[T] + 30 * x[T] <= '08:15'", "opens[T] + 30 * x[T] <= 495"),
    ("bonus[T] * x[T] in [0, 1, Q]", None),
    ("x[T] * Q in range(2)", "x[T] * Q in (0, 1)"),
    ("alldifferent((at[t], x[t]) for t in Talk)", "len({(at[t], x[t]) for t in Talk}) == len(Talk)"),
]
NUMBERS = [
    "spent",
    "place(T)",
    "reach[T]",
    "worth[T] * x[U]",
    "wish[T, at[T]]",
    "Q * x[T]",
    "Q * bonus[T] * x[T]",
    "sum(used[u, v] for u, v in arc)",
    "sum(cost[u, v] * used[u, v] for u, v in arc)",
    "max(Q, x[T])",
    "abs(bonus[T] - x[T])",
    "(Q if at[T] in closed else K)",
    "-bonus[T] * keen[U]",
    "(x[T] + bonus[T]) // 0.75",
    "(x[T] + Q) % 1",
    "K",
    "Q",
]


@dataclass
class Case:
    text: str
    data: dict
    verdicts: list
    """For each assignment: the solution as a user writes it, whether it is one, and its objective."""

    def instance(self):
        return mtac.load_instance(parse_spec(self.text), self.data)


def _filled(rng, spec, python=None):
    decimal = rng.choice(["0.5", "1.25", "2.5", "0.125"])
    words = {"T": repr(rng.choice("ab")), "U": repr(rng.choice("ab")), "K": str(rng.randrange(3))}

    def fill(text, number):
        text = text.replace("Talk", "\0").replace("0.75", number.replace(decimal, "0.75"))
        return text.translate(str.maketrans(words | {"Q": number, "\0": "Talk"}))

    return fill(spec, decimal), fill(python or spec, f"Fraction('{decimal}')")


def _joined(form, *parts):
    return tuple(form.format(*sides) for sides in zip(*parts, strict=True))


def _number(rng):
    one, other = (_filled(rng, rng.choice(NUMBERS)) for _ in range(2))
    return _joined(rng.choice(["{0}", "{0} + {1}", "{0} - 2 * {1}"]), one, other)


def _condition(rng, has_dates, depth=2):
    if depth and rng.random() < 0.5:
        parts = (_condition(rng, has_dates, depth - 1) for _ in range(2))
        return _joined(rng.choice(["({0}) or ({1})", "not ({0})", "not ({0}) or not ({1})"]), *parts)
    if rng.random() < 0.4:
        return _joined(f"{{}} {rng.choice(['<=', '>', '!=', '>='])} {{}}", _number(rng), _number(rng))
    dated = [("weekday(at[T]) >= 4 + K", "weekdays[at[T]] >= 4 + K")] * 3 * has_dates
    return _filled(rng, *rng.choice(CONDITIONS + dated))


def random_case(seed):
    rng = random.Random(seed)
    (kind, days), (domain, values_from) = rng.choice(DAYS), rng.choice(list(DOMAINS.items()))
    conditions = [_condition(rng, "2027" in str(days[0])) for _ in range(rng.randint(1, 2))]
    objective = _number(rng)
    text = HEAD.format(kind=kind, domain=f'"{domain}"') + "constraints:\n"
    text += "".join(f"  rule{at}: >\n    {spec}\n" for at, (spec, _) in enumerate(conditions))
    text += f"minimize: >\n  {objective[0]}\n"
    talks, arcs = ["a", "b"], rng.sample(list(itertools.product(range(3), repeat=2)), 2)
    cost = {arc: rng.choice(["1.25", "0.5", "3", "2.005"]) for arc in arcs}
    wishes = {(rng.choice(talks), rng.randrange(3)): rng.randrange(4) for _ in range(3)}
    closed, bonus = rng.sample(range(3), rng.randrange(3)), rng.choice([0.1, 2, 1.5])
    keen, least = ({talk: rng.randrange(2) for talk in talks} for _ in range(2))
    data = {
        "Talk": talks,
        "Day": days if kind == "ordered set" else rng.sample(days, 3),
        "Node": 3,
        "arc": arcs,
        "cost": [[*arc, float(price)] for arc, price in rng.sample(list(cost.items()), 2)],
        "wish": {(talk, days[day]): wish for (talk, day), wish in wishes.items()},
        "bonus": {"b": bonus},
        "keen": [rng.choice([["no", None, False], ["x", 1, "Yes"]][keen[talk]]) for talk in talks],
        "opens": ["7:30", datetime.time(8)],
        "closed": [days[day] for day in closed],
        "least": least,
    }
    bonuses = {"a": Fraction("0.5"), "b": Fraction(str(bonus))}
    world = {
        "Fraction": Fraction,
        "Talk": talks,
        "Day": range(3),
        "Open": set(range(3)) - set(closed),
        "arc": arcs,
        "cost": {arc: Fraction(price) for arc, price in cost.items()},
        "wish": dict.fromkeys(itertools.product(talks, range(3)), 1) | wishes,
        "bonus": bonuses,
        "keen": keen,
        "opens": {"a": 450, "b": 480},
        "closed": closed,
        "worth": {talk: bonuses[talk] * 2 if keen[talk] else 1 for talk in talks},
        "weekdays": [date.weekday() for date in DATES],
    }
    tests = [compile(python, "twin", "eval") for _, python in [*conditions, objective]]
    verdicts = []
    choices = [range(3)] * 2 + [(False, True)] * 2 + [values_from(least[talk]) for talk in talks]
    for row in itertools.product(*choices):
        at, used, x = (
            dict(zip(keys, row[first:], strict=False)) for keys, first in ((talks, 0), (arcs, 2), (talks, 4))
        )
        world |= {"at": at, "used": used, "x": x, "place": at.get, "reach": {t: x[t] + at[t] for t in talks}}
        world["spent"] = sum(world["cost"][arc] for arc in arcs if used[arc])
        *holds, value = (eval(test, world) for test in tests)
        solution = {"at": [days[at[t]] for t in talks], "used": [[*arc, used[arc]] for arc in arcs], "x": x}
        verdicts.append((solution, all(holds), value))
    return Case(text, data, verdicts)


def compare(seed, solvers):
    case = random_case(seed)
    instance = case.instance()
    for solution, holds, value in case.verdicts:
        verdict = mtac.check(instance, solution)
        assert (verdict.valid, verdict.objective) == (holds, float(value)), (case.text, case.data, solution)
    values = [float(value) for _, holds, value in case.verdicts if holds]
    for solver in solvers:
        assert mtac.solve(instance, solver, count=True).count == len(values), (solver, case.text, case.data)
        assert mtac.solve(instance, solver).objective == min(values, default=None), (
            solver,
            case.text,
            case.data,
        )


if __name__ == "__main__":
    for number in range(int(sys.argv[1])):
        compare(number, sys.argv[2:] or ["default", "cp_sat"])
