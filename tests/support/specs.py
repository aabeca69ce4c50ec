"""Specs that are not shipped, as a user might write them."""

BIN_PACKING = """
name: bin_packing
given:
  Item: set
  size[Item]: int
  capacity: int
let:
  Bin: range(len(Item))
find:
  place[Item]: Bin
constraints:
  fits: all(sum(size[i] for i in Item if place[i] == b) <= capacity for b in Bin)
minimize: len({place[i] for i in Item})
"""

ROTA = """
name: rota
given:
  Nurse: set
  Day: set
  Shift: set
  need[Shift]: int
  away: relation(Nurse, Day)
find:
  works[Nurse, Day]: Shift
constraints:
  cover: all(sum(works[n, d] == s for n in Nurse) >= need[s] for d in Day for s in Shift)
  leave: all(works[n, d] == "off" for n, d in away)
  rest: all(implies(works[n, d] == "night", works[n, d + 1] != "day") for n in Nurse for d in Day if d + 1 in Day)
"""

ROTA_DATA = {
    "Nurse": ["zoë", "al", "NO"],
    "Day": 2,
    "Shift": ["off", "day", "night"],
    "need": {"off": 0, "day": 1, "night": 1},
    "away": [["al", 1]],
}


def one_constraint(constraint, find="x[Item]: range(3)", extra=""):
    return f"given:\n  Item: set\n  size[Item]: int\nfind:\n  {find}\nconstraints:\n  main: {constraint}\n{extra}"
