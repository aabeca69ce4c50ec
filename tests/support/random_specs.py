"""Seeded random specs and instances that use the whole language, small enough for brute force."""

import itertools
import random

from tests.support.problems import problem

DOMAINS = ["range(2)", "range(3)", "range(-1, 2)", "[0, 2, 3]", "range(1, 3)", "Item", "[-2, 1]", "[1]"]
WIDE_DOMAINS = ["[0, 1, 5000]", "range(-6000, 6001, 6000)", "[-70, 0, 70]"]
COMPARISONS = ["==", "!=", "<", "<=", ">", ">="]


class Writer:
    """`scope` holds the loop variables that range over Item."""

    def __init__(self, rng):
        self.rng = rng

    def pick(self, *makers):
        return self.rng.choice(makers)()

    def item(self, scope):
        return self.rng.choice(scope or ["first"])

    def decision(self, scope):
        return self.rng.choice([f"x[{self.item(scope)}]", f"x[{self.item(scope)}]", "y"])

    def loops(self, scope, depth):
        one, other = f"i{len(scope)}", f"j{len(scope)}"
        near = self.item(scope)
        text, bound = self.rng.choice(
            [
                (f"for {one} in Item", [one]),
                (f"for {one} in Item", [one]),
                (f"for {one}, {other} in link", [one, other]),
                (f"for {one} in Item if ({one}, {near}) in link", [one]),
                (f"for {one} in Heavy for {other} in Item if ({other}, {one}) in link", [one, other]),
                (f"for {one} in Item for {other} in Item if {one} < {other}", [one, other]),
                (f"for {one} in Item if size[{one}] == size[{near}]", [one]),
                (f"for {one} in Item if {one} + 1 in Item and size[{one} + 1] > 0", [one]),
                (f"for {one} in {{n for n in Item if n >= {near}}}", [one]),
            ]
        )
        if self.rng.random() < 0.3:
            text += f" if ({self.boolean(scope + bound, depth - 1)})"
        return text, scope + bound

    def over(self, function, element, scope, depth):
        if self.rng.random() < 0.25:
            return (
                f"{function}([{', '.join(element(scope, depth - 1) for _ in range(self.rng.randint(1, 3)))}])"
            )
        loops, inner = self.loops(scope, depth)
        return f"{function}({element(inner, depth - 1)} {loops})"

    def moving(self, scope, depth):
        """An integer that depends on a decision, so that failing by it is no error."""
        return self.pick(
            lambda: self.decision(scope),
            lambda: f"({self.decision(scope)} + {self.integer(scope, depth - 1)})",
        )

    def integer(self, scope, depth):
        rng = self.rng
        if depth <= 0:
            constants = [str(rng.randint(-2, 3)), "k", self.item(scope), f"size[{self.item(scope)}]"]
            return self.decision(scope) if rng.random() < 0.65 else rng.choice(constants)

        def part():
            return self.integer(scope, depth - rng.randint(1, 2))

        def distinct():
            loops, inner = self.loops(scope, depth)
            elements = ", ".join(self.integer(inner, depth - 1) for _ in range(rng.choice([1, 1, 2])))
            return f"len({{({elements}) {loops}}})"

        def extreme():
            name = f"m{len(scope)}"
            test = f" if {self.decision([name])} {rng.choice(COMPARISONS)} 1" if rng.random() < 0.6 else ""
            return f"{rng.choice(['min', 'max'])}({self.integer([*scope, name], depth - 1)} for {name} in Item{test})"

        return self.pick(
            lambda: self.integer(scope, 0),
            lambda: f"({part()} {rng.choice('+-')} {part()})",
            lambda: f"({part()} {rng.choice('+-*')} {part()})",
            lambda: (
                f"({part()} {rng.choice(['//', '%'])} {rng.choice(['2', '3', '-2', self.moving(scope, depth)])})"
            ),
            lambda: f"{rng.choice(['-', 'abs'])}({part()})",
            lambda: f"{rng.choice(['min', 'max'])}({part()}, {part()})",
            lambda: f"({part()} if ({self.boolean(scope, depth - 1)}) else {part()})",
            lambda: f"({self.boolean(scope, depth - 1)})",
            lambda: f"{rng.choice(['size', 'x'])}[{self.moving(scope, depth)}]",
            lambda: (
                f"cost[{self.moving(scope, depth)}, {rng.choice([self.item(scope), self.decision(scope)])}]"
            ),
            lambda: f"len(range({part()}, {part()}, {rng.choice([1, 2, -1])}))",
            lambda: self.over("sum", self.integer, scope, depth),
            lambda: self.over("sum", self.integer, scope, depth),
            extreme,
            distinct,
        )

    def boolean(self, scope, depth):
        rng = self.rng

        def number():
            return self.integer(scope, depth - rng.randint(0, 2))

        def comparison():
            return f"{number()} {rng.choice(COMPARISONS)} {number()}"

        if depth <= 0:
            return comparison()

        def part():
            return f"({self.boolean(scope, depth - 1)})"

        def membership():
            word = rng.choice(["in", "not in"])
            loops, inner = self.loops(scope, depth)
            return self.pick(
                lambda: f"({number()}, {number()}) {word} link",
                lambda: f"({self.decision(scope)}, {number()}, {self.decision(scope)}) {word} triple",
                lambda: f"{number()} {word} {rng.choice(['Item', 'Heavy', '[0, 2, 2]', 'range(1, 3)'])}",
                lambda: f"{number()} {word} range({number()}, {number()}, {rng.choice([1, 2, -2])})",
                lambda: f"{number()} {word} [{number()}, {number()}]",
                lambda: f"{number()} {word} {{{self.integer(inner, 0)} {loops}}}",
            )

        return self.pick(
            comparison,
            comparison,
            membership,
            lambda: f"{number()} <= {number()} {rng.choice(COMPARISONS)} {number()}",
            lambda: f"{part()} {rng.choice(['and', 'or'])} {part()}",
            lambda: f"not {part()}",
            lambda: f"implies({part()}, {part()})",
            lambda: f"{part()} if {part()} else {part()}",
            lambda: self.over("all", self.boolean, scope, depth),
            lambda: self.over("any", self.boolean, scope, depth),
            lambda: self.over("alldifferent", self.integer, scope, depth),
        )


def random_problem(seed, optimising=False):
    rng = random.Random(seed)
    writer = Writer(rng)
    constraints = "\n".join(
        f"  c{at}: >\n    {writer.boolean([], rng.randint(1, 3))}" for at in range(rng.choice([1, 1, 2]))
    )
    if optimising:
        constraints += (
            f"\n{rng.choice(['minimize', 'maximize'])}: >\n  {writer.moving([], rng.randint(1, 3))}"
        )
    items = rng.choice([[0, 1, 2], [0, 1, 2], [1, 2, 3], [2, 0, 3], [0, 1]])
    text = f"""
given:
  Item: set
  k: int
  size[Item]: int
  cost[Item, Item]: int
  link: relation(Item, Item)
  triple: relation(Item, Item, Item)
let:
  first: min(Item)
  Heavy: "{{i for i in Item if size[i] > 0}}"
find:
  x[Item]: {rng.choice(DOMAINS)}
  y: {rng.choice(WIDE_DOMAINS if rng.random() < 0.15 else DOMAINS)}
constraints:
{constraints}
"""
    return problem(
        text,
        Item=len(items) if items == [0, 1, 2] and rng.random() < 0.7 else items,
        k=rng.randint(0, 3),
        size=[rng.randint(-1, 3) for _ in items],
        cost=[[rng.randint(-2, 4) for _ in items] for _ in items],
        link=[pair for pair in itertools.product(items, repeat=2) if rng.random() < 0.45],
        triple=[row for row in itertools.product(items, repeat=3) if rng.random() < 0.5],
    )
