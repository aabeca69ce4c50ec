"""Strip packing: cut rectangles from a roll of fixed width, and use the least length. Some may be turned by a right angle."""

import json
import random
from itertools import combinations, product

from ortools.sat.python import cp_model

SIZES = [8, 9, 10, 11, 14, 16, 18, 20, 24, 28, 32, 36, 40, 45, 50, 60]
TINY = 4


def generate(size: int, seed: int) -> dict:
    """Orders for panels, slats and small parts, in centimetres. An order is for up to four equal pieces."""
    rng, pieces = random.Random(seed), []
    shapes = [((40, 90), (30, 70)), ((50, 110), (8, 20)), ((12, 45), (12, 45))]
    while len(pieces) < size:
        sides = [rng.randint(*span) for span in rng.choices(shapes, weights=(3, 2, 4))[0]]
        rng.shuffle(sides)
        pieces += [(*sides, int(rng.random() < 0.6))] * rng.choice((1, 1, 1, 2, 2, 4))
    width, height, may_turn = map(list, zip(*pieces[:size], strict=True))
    roll_width = rng.choice((122, 137, 152))
    return {"Piece": size, "roll_width": roll_width, "width": width, "height": height, "may_turn": may_turn}


def read(text: str, part: str) -> dict:
    return json.loads(text)


def _shelved(roll_width: int, sides: list[tuple[int, int]]) -> int:
    """The length that is enough for first-fit shelves, the tallest piece first."""
    free, length = [], 0
    for width, height in sorted(sides, key=lambda piece: -piece[1]):
        shelf = next((s for s, room in enumerate(free) if room >= width), len(free))
        if shelf == len(free):
            free, length = [*free, roll_width], length + height
        free[shelf] -= width
    return length


def model(data: dict) -> cp_model.CpModel:
    """A Boolean for each way in which two pieces can be apart, and an implied resource along each axis."""
    m, roll_width = cp_model.CpModel(), data["roll_width"]
    pieces = list(zip(data["width"], data["height"], data["may_turn"], strict=True))
    longest = _shelved(roll_width, [piece[:2] for piece in pieces])
    length = m.new_int_var(-(-sum(w * h for w, h, _ in pieces) // roll_width), longest, "length")
    across, along = [], []
    for p, (width, height, may_turn) in enumerate(pieces):
        turned = m.new_int_var(0, int(may_turn and width != height), f"turned_{p}")
        x, right = (m.new_int_var(0, roll_width, f"{edge}_{p}") for edge in ("x", "right"))
        y, top = (m.new_int_var(0, longest, f"{edge}_{p}") for edge in ("y", "top"))
        across.append(m.new_interval_var(x, width + (height - width) * turned, right, f"across_{p}"))
        along.append(m.new_interval_var(y, height + (width - height) * turned, top, f"along_{p}"))
        m.add(top <= length)
        if p and pieces[p - 1] == pieces[p]:
            m.add(along[p - 1].start_expr() <= y)
    for p, q in combinations(range(len(pieces)), 2):
        ways = []
        for axis, (a, b) in product((across, along), ((p, q), (q, p))):
            ways.append(m.new_bool_var(f"{axis[a].name}_before_{b}"))
            m.add(axis[a].end_expr() <= axis[b].start_expr()).only_enforce_if(ways[-1])
        m.add_bool_or(ways)
    m.add_cumulative(along, [side.size_expr() for side in across], roll_width)
    m.add_cumulative(across, [side.size_expr() for side in along], length)
    m.minimize(length)
    return m


def decisions(data: dict, values: dict[str, int]) -> dict:
    """The spec's decisions, from the values of the model's variables by name."""
    placed = {name: [values[f"{name}_{p}"] for p in range(data["Piece"])] for name in ("x", "y", "turned")}
    return placed | {"length": values["length"]}


def score(data: dict, solution: dict) -> int:
    """Cuts the pieces out of a sheet of unit squares, of the length that the solution states."""
    taken: set[tuple[int, int]] = set()
    for p in range(data["Piece"]):
        x, y, turned = (solution[name][p] for name in ("x", "y", "turned"))
        assert turned in (0, data["may_turn"][p]), f"piece {p} is against the grain"
        wide, tall = (data["width"][p], data["height"][p])[:: -1 if turned else 1]
        assert 0 <= x <= data["roll_width"] - wide, f"piece {p} is off the side"
        assert 0 <= y <= solution["length"] - tall, f"piece {p} is off the end"
        squares = {(x + i, y + j) for i in range(wide) for j in range(tall)}
        assert taken.isdisjoint(squares), f"piece {p} overlaps another"
        taken |= squares
    return solution["length"]
