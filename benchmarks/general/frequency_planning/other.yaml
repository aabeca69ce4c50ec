name: frequency_planning
description: Frequency planning as a chart of the channels that each cell has on air.
given:
  Cell: set
  Radio: set
  Channel: set
  cell[Radio]: Cell
  blocked: relation(Cell, Channel)
  separation[Cell, Cell]: int               # at least 1 within a cell
  co_channel[Cell, Cell]: int
  adjacent[Cell, Cell]: int                 # 0 within a cell
find:
  channel[Radio]: Channel
  on_air[Cell, Channel]: [0, 1]
constraints:
  chart: all(on_air[a, f] == sum(channel[r] == f for r in Radio if cell[r] == a) for a in Cell for f in Channel)
  not_blocked: all(on_air[a, f] == 0 for a, f in blocked)
  guard_band: >
    all(on_air[a, f] + on_air[b, g] <= 1
        for a in Cell for b in Cell if separation[a, b] > 0
        for f in Channel for g in range(f, f + separation[a, b]) if g in Channel and (a, f) != (b, g))
minimize: >
  sum(co_channel[a, b] * on_air[a, f] * on_air[b, f]
      for a in Cell for b in Cell if a < b and co_channel[a, b] > 0 for f in Channel)
  + sum(adjacent[a, b] * on_air[a, f] * on_air[b, f + 1]
        for a in Cell for b in Cell if adjacent[a, b] > 0 for f in Channel if f + 1 in Channel)
