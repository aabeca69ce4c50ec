"""Random specs with patterns and runs, and their solutions by Python itself and its `re`."""

import itertools
import random
import re

from tests.support.problems import canonical, problem

SPEC = """
given:
  Day: set
  Shift: set
  next: relation(Day, Day)
  hours[Shift]: int
  usual[Day]: Shift
let:
  Pair: "[(d, e) for d in Day for e in Day if (d, e) in next]"
find:
  x[Day]: Shift
  k: range(-1, 3)
constraints:
  rule: >
    {}
"""
SHIFTS, NUMBERS = ["off", "a", "late b", "gone"], [0, 1, 2, -1000]
OF_NAMES = [
    "(x[d] for d in Day)",
    "(x[d] for d in Day)",
    "(x[d] for d in Day if d < j)",
    "(x[d] for d in Day if x[d] != 'a')",
    "(x[d] for d in Day if d != k)",
    "(x[d + k] for d in Day if d < 2)",
    "(x[d] if d != j else 'off' for d in Day)",
    "(x[d] for d in Day if (1, d) in next)",
    "(x[e] for d, e in Pair if d < 2)",
    "(x[d] for e in range(2) for d in Day if d == e + j)",
    "(usual[d] for d in Day)",
    "(usual[d] for d in Day if x[d] != 'off')",
    "['a', x[0], x[0], usual[0]]",
    "[]",
]
OF_NUMBERS = [
    "(hours[x[d]] for d in Day)",
    "(-1000 * hours[x[d]] for d in Day)",
    "(hours[x[d]] + k for d in Day if d >= j)",
    "[k, 0, k + 1]",
]
CONDITIONS = [
    "(x[d] != 'off' for d in Day)",
    "(x[d] != 'off' for d in Day)",
    "(x[d] == usual[d] for d in Day if d >= j)",
    "(x[d] == 'a' for d in Day if x[d] != 'off')",
    "(x[e] == 'a' for d, e in Pair if d < 2)",
    "(hours[x[d]] > k for d in Day)",
    "(usual[d] != 'off' for d in Day)",
    "[x[0] == 'a', k > 0, True, x[0] == 'off']",
]
CONTEXTS = [
    "{}",
    "{}",
    "not {}",
    "implies(k > j, {})",
    "implies(k != 0, not {})",
    "{} or {}",
    "({} if k > 0 else {})",
    "sum([{}, {}, k == j]) == 1",
    "all(k == i for i in range(1) if {})",
]


class RandomSequences:
    def __init__(self, seed):
        self._rng, self._regexes = random.Random(seed), {}
        rng, days = self._rng, self._rng.choice([1, 3, 4, 4])
        context = rng.choice(CONTEXTS)
        body = context.format(*(self._constraint() for _ in range(context.count("{}"))))
        self.rule = f"all({body} for j in {rng.choice(['[1]', '[2]', 'range(3)'])})"
        pairs = list(map(list, itertools.product(range(days), repeat=2)))
        self.data = {
            "Day": rng.sample(range(days), days),
            "Shift": SHIFTS[:3],
            "next": rng.sample(pairs, len(pairs) * 2 // 3),
            "hours": dict(zip(SHIFTS[:3], range(3), strict=True)),
            "usual": [rng.choice(SHIFTS[:3]) for _ in range(days)],
        }

    def instance(self):
        return problem(SPEC.format(self.rule), **self.data)

    def solutions(self):
        days, found = self.data["Day"], []
        names = self.data | {
            "next": set(map(tuple, self.data["next"])),
            "usual": dict(zip(days, self.data["usual"], strict=True)),
            "implies": lambda premise, conclusion: not premise or conclusion,
            "matches": self._matches,
            "runs_at_most": lambda items, most: "1" * max(most + 1, 1) not in _bits(items),
            "runs_at_least": lambda items, least: all(
                len(run) >= least for run in re.findall("(?<=0)1+(?=0)", _bits(items))
            ),
        }
        names["Pair"] = [pair for pair in itertools.product(days, days) if pair in names["next"]]
        rule = compile(self.rule, "rule", "eval")
        for *row, k in itertools.product(*[SHIFTS[:3]] * len(days), range(-1, 3)):
            if eval(rule, names | {"x": dict(zip(days, row, strict=True)), "k": k}):
                shown = row if days == sorted(days) else dict(zip(map(str, days), row, strict=True))
                found.append(canonical({"x": shown, "k": k}))
        return sorted(found)

    def _matches(self, items, pattern):
        try:
            return bool(re.fullmatch(self._regexes[pattern], "".join(map(letter, items))))
        except KeyError:
            return False

    def _constraint(self):
        rng = self._rng
        if rng.random() < 0.3:
            name, bound = rng.choice(["most", "least"]), rng.choice(["j", "j + 1", "k", "k + 1", "-1", "9"])
            return f"runs_at_{name}({rng.choice(CONDITIONS)}, {bound})"
        sequences, elements = rng.choice(
            [(OF_NAMES, SHIFTS)] * 3 + [(OF_NUMBERS, NUMBERS), (CONDITIONS, [0, 1])]
        )
        pattern, regex = random_pattern(rng, elements, 3)
        if rng.random() < 0.5:
            pattern, regex = f"{pattern} .*", f"{regex}.*"
        self._regexes[pattern] = regex
        return f'matches({rng.choice(sequences)}, "{pattern}")'


def random_pattern(rng, elements, depth):
    """As `matches` takes it, and as `re` does."""
    kind = rng.randrange(7) if depth else rng.randrange(2)
    if kind < 2:
        listed = rng.sample(elements, 1 + kind)
        words = " ".join(repr(one) if " " in str(one) else str(one) for one in listed)
        form = rng.choice(["[{}]", "[^{}]", "."] if kind else ["{}", "{}", "[^{}]"])
        return form.format(words), form.format("".join(map(letter, listed)))
    one, other = (random_pattern(rng, elements, depth - 1) for _ in range(2))
    if kind < 4:
        return f"{one[0]} {other[0]}", one[1] + other[1]
    if kind == 4:
        return f"({one[0]}|{other[0]})", f"({one[1]}|{other[1]})"
    count = rng.choice(["*", "*", "+", "?", "{2}", "{0}", "{2,}", "{1,3}", "{,2}"])
    return f"({one[0]}){count}", f"({one[1]}){count}"


def letter(value):
    known = [*SHIFTS, *NUMBERS]
    return "abcdefgh"[known.index(value)] if value in known else "z"


def _bits(items):
    return "".join(str(int(item)) for item in items)
