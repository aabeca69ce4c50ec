"""Routes in many wordings, on small random data."""

import random

from tests.problems.random_files import instance_of
from tests.support.problems import problem

_HEAD = """
given: {Stop: set, depots: int, "far[Stop, Stop]": int, "need[Stop]": int, room: int}
let: {n: len(Stop), Depot: range(depots), Shop: "range(depots, n)", Leg: range(n - 1)}
find:
  go[Stop]: Stop
"""
LENGTH = "sum(far[s, go[s]] for s in Stop)"
_PRIZES = f"{LENGTH} + sum(2 * need[c] + 1 for c in Shop if go[c] == c)"
_LOAD, _PLACE, _CLOCK = {"q[Stop]": "range(room + 1)"}, {"q[Stop]": "Stop"}, {"t[Stop]": "range(60)"}
_PAIRS, _SERVED = "for c in Shop for d in Shop", "all(q[c] >= need[c] for c in Shop)"
GROWS = f"all(implies(go[c] == d, q[c] + need[d] <= q[d]) {_PAIRS})"
INDEXED = "all(q[go[c]] >= q[c] + need[go[c]] for c in Shop)"
_OPEN = "all(3 * d <= t[d] <= 3 * d + 20 for d in Shop)"
_VANS = (
    "all(van[k] == k for k in Depot)",
    "all(sum(need[c] for c in Shop if van[c] == k) <= room - k for k in Depot)",
)

WORDINGS = {
    "implication": (2, _LOAD, _SERVED, GROWS),
    "or": (2, _LOAD, _SERVED, f"all(go[c] != d or q[d] - q[c] >= need[d] {_PAIRS})"),
    "or, turned": (2, _LOAD, _SERVED, f"all(q[d] > q[c] + need[d] - 1 or go[c] != d {_PAIRS})"),
    "not": (2, _LOAD, _SERVED, f"all(not (q[d] < q[c] + need[d] and go[c] == d) {_PAIRS})"),
    "index": (2, _LOAD, _SERVED, INDEXED),
    "guarded index": (
        2,
        {"q[Shop]": "range(room + 1)"},
        _SERVED,
        "all(implies(go[c] in Shop, q[go[c]] >= q[c] + need[go[c]]) for c in Shop)",
    ),
    "equation": (2, _LOAD, _SERVED, f"all(implies(go[c] == d, q[c] + need[d] == q[d]) {_PAIRS})"),
    "equation from the depot": (
        2,
        _LOAD,
        "all(q[k] == 0 for k in Depot)",
        "all(go[s] < depots or q[go[s]] == q[s] + need[go[s]] for s in Stop)",
    ),
    "conditional": (
        2,
        _LOAD,
        "all(q[go[s]] == (q[s] + need[go[s]] if go[s] >= depots else 0) for s in Stop)",
    ),
    "predecessors": (2, _LOAD, "all(q[c] >= q[go[c]] + need[c] for c in Shop)"),
    "falling": (
        2,
        _LOAD,
        "all(q[k] == room for k in Depot)",
        "all(implies(go[s] == d, q[d] <= q[s] - need[d]) for s in Stop for d in Shop)",
    ),
    "falling equation": (
        2,
        _LOAD,
        "all(implies(go[k] == d, q[d] == room - need[d]) for k in Depot for d in Shop)",
        f"all(implies(go[c] == d, q[d] == q[c] - need[d]) {_PAIRS})",
    ),
    "on leaving": (
        2,
        _LOAD | {"out[Stop]": "range(room + 1)"},
        "all(out[c] == q[c] + need[c] for c in Shop)",
        "all(q[go[c]] >= out[c] for c in Shop)",
    ),
    "position": (1, _PLACE, f"all(implies(go[c] == d, q[c] < q[d]) {_PAIRS})"),
    "distinct positions": (
        1,
        _PLACE,
        "q[0] == 0 and alldifferent(q[s] for s in Stop)",
        "all(implies(go[s] != 0, q[go[s]] == q[s] + 1) for s in Stop)",
    ),
    "order": (
        1,
        _PLACE,
        "q[0] == 0 and alldifferent(q[s] for s in Stop)",
        "all(go[q[p]] == q[p + 1] for p in Leg)",
    ),
    "windows": (
        2,
        _CLOCK,
        _OPEN,
        "all(implies(go[s] in Shop, t[go[s]] >= t[s] + far[s, go[s]]) for s in Stop)",
    ),
    "waiting": (
        2,
        _CLOCK,
        "all(t[k] == 0 for k in Depot) and all(t[d] <= 3 * d + 20 for d in Shop)",
        "all(go[s] < depots or t[go[s]] == max(t[s] + far[s, go[s]], 3 * go[s]) for s in Stop)",
    ),
    "arrival and start": (
        2,
        {"q[Stop]": "range(60)"} | _CLOCK,
        _OPEN,
        "all(t[c] >= q[c] for c in Shop)",
        "all(implies(go[s] == d, q[d] == t[s] + 1 + far[s, d]) for s in Stop for d in Shop)",
        "all(t[k] == 0 for k in Depot)",
    ),
    "departure": (
        2,
        {"q[Stop]": "range(60)"} | _CLOCK,
        _OPEN,
        "all(t[c] + need[c] <= q[c] for c in Shop)",
        "all(t[go[c]] >= q[c] + far[c, go[c]] for c in Shop)",
    ),
    "lateness": (
        2,
        {"q[Stop]": "range(60)"} | _CLOCK,
        "all(go[s] < depots or t[go[s]] >= t[s] + 1 + far[s, go[s]] for s in Stop)",
        "all(q[c] >= t[c] - 2 * c for c in Shop) and sum(q[c] for c in Shop) <= 3 * n",
    ),
    "both ways": (
        2,
        _LOAD | _CLOCK,
        _OPEN,
        "all(t[go[c]] >= t[c] + far[c, go[c]] for c in Shop)",
        "all(q[c] >= q[go[c]] + need[c] for c in Shop)",
    ),
    "label": (
        2,
        _PLACE | {"van[Stop]": "Depot"},
        "all(q[go[c]] > q[c] for c in Shop)",
        "all(van[go[s]] == van[s] for s in Stop)",
        *_VANS,
    ),
    "label at the end": (
        3,
        _PLACE | {"van[Stop]": "Depot"},
        "all(q[go[c]] > q[c] for c in Shop)",
        "all(van[go[c]] == van[c] for c in Shop)",
        *_VANS,
    ),
    "optional": (2, _LOAD, _SERVED, GROWS.replace("d in Shop", "d in Shop if d != c")),
    "optional index": (1, _LOAD, _SERVED, "all(go[c] == c or q[go[c]] >= q[c] + need[go[c]] for c in Shop)"),
    "optional flag": (
        1,
        _LOAD | {"seen[Stop]": "range(2)"},
        "all(seen[s] == (go[s] != s) for s in Stop)",
        "all(implies(seen[c] == 1, q[go[c]] >= q[c] + need[c]) for c in Shop)",
    ),
}
"""The number of depots, the decisions besides the successors, and the constraints besides the all-different."""


def data(seed, size, depots):
    rng = random.Random(seed)
    far = [[rng.randint(1, 9) for _ in range(size)] for _ in range(size)]
    need = [rng.randint(1, 4) * (stop >= depots) for stop in range(size)]
    return {"Stop": size, "depots": depots, "far": far, "need": need, "room": sum(need) // 2 + 3}


def text_of(name, *replacements):
    _, finds, *constraints = WORDINGS[name]
    text = _HEAD + "".join(f"  {key}: {domain}\n" for key, domain in finds.items())
    text += "constraints:\n  once: alldifferent(go[s] for s in Stop)\n"
    text += "".join(f"  c{number}: {constraint}\n" for number, constraint in enumerate(constraints))
    text += f"minimize: {_PRIZES if 'optional' in name else LENGTH}\n"
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def worded(name, seed=0, size=6, *replacements, **changes):
    return problem(text_of(name, *replacements), **data(seed, size, WORDINGS[name][0]) | changes)


def circuit_file(seed, size, domain, more=""):
    """An XCSP3 circuit for the least cost. `domain` gives a stop's successors, and a stop that is left out costs too."""
    far = data(seed, size, 0)["far"]
    listed = [" ".join(map(str, values)) for values in (*map(domain, range(size)), *far)]
    variables = "".join(
        f'<var id="x{at}"> {listed[at]} </var><var id="d{at}"> {" ".join(map(str, sorted(set(far[at]))))} </var>'
        for at in range(size)
    )
    costs = "".join(
        f"<element><list> {listed[size + at]} </list><index> x{at} </index><value> d{at} </value></element>"
        for at in range(size)
    )
    successors, paid = (" ".join(f"{letter}{at}" for at in range(size)) for letter in "xd")
    return instance_of(
        f'<instance format="XCSP3" type="COP"><variables>{variables}</variables><constraints>'
        f"<circuit><list> {successors} </list>{more}</circuit>{costs}</constraints>"
        f'<objectives><minimize type="sum"> {paid} </minimize></objectives></instance>'
    )
