name: queens
description: Place n queens on an n by n board so that none attacks another.
given:
  n: int
let:
  Row: range(n)
find:
  column[Row]: range(n)
constraints:
  columns: alldifferent(column[r] for r in Row)
  rising: alldifferent(column[r] + r for r in Row)
  falling: alldifferent(column[r] - r for r in Row)
