name: quasigroup
description: Complete a Latin square, in which no row or column repeats a symbol.
given:
  Line: set
  preset: relation(Line, Line, Line)
find:
  symbol[Line, Line]: Line
constraints:
  presets: all(symbol[r, c] == s for r, c, s in preset)
  rows: all(alldifferent(symbol[r, c] for c in Line) for r in Line)
  columns: all(alldifferent(symbol[r, c] for r in Line) for c in Line)
