name: strip_packing
description: Strip packing by the four edges of each piece. Two pieces that overlap across the roll must not overlap along it.
given:
  Piece: set
  roll_width: int
  width[Piece]: int
  height[Piece]: int
  may_turn[Piece]: int
let:
  Across: range(roll_width + 1)
  Along: range(sum(width[i] + height[i] for i in Piece) + 1)
find:
  length: Along
  turned[Piece]: [0, 1]
  x[Piece]: Across
  right[Piece]: Across
  y[Piece]: Along
  top[Piece]: Along
constraints:
  turning: all(turned[i] <= may_turn[i] for i in Piece)
  across: all(right[i] - x[i] == width[i] * (1 - turned[i]) + height[i] * turned[i] for i in Piece)
  along: all(top[i] - y[i] == height[i] * (1 - turned[i]) + width[i] * turned[i] for i in Piece)
  no_overlap: >
    all(implies(x[i] < right[j] and x[j] < right[i], top[i] <= y[j] or top[j] <= y[i])
        for i in Piece for j in Piece if i != j)
  within: all(top[i] <= length for i in Piece)
minimize: length
