name: strip_packing
description: Lay out rectangular pieces on a roll, without overlap, and use as little of its length as possible.
given:
  Piece: set
  roll_width: int
  width[Piece]: int                         # across the roll, unless the piece is turned
  height[Piece]: int
  may_turn[Piece]: int                      # 0 if the piece must follow the grain
let:
  longest: sum(max(width[p], height[p]) for p in Piece)
  left_of(p, q): x[p] + (height[p] if turned[p] == 1 else width[p]) <= x[q]
  below(p, q): y[p] + (width[p] if turned[p] == 1 else height[p]) <= y[q]
find:
  x[Piece]: range(roll_width)
  y[Piece]: range(longest)
  turned[Piece]: [0, 1]
  length: range(longest + 1)
constraints:
  grain: all(turned[p] == 0 for p in Piece if may_turn[p] == 0)
  on_the_roll: all(x[p] + (height[p] if turned[p] == 1 else width[p]) <= roll_width for p in Piece)
  apart: >
    all(left_of(p, q) or left_of(q, p) or below(p, q) or below(q, p) for p in Piece for q in Piece if p < q)
  used: length == max(y[p] + (width[p] if turned[p] == 1 else height[p]) for p in Piece)
minimize: length
