name: frequency_planning
description: Give each radio of a mobile network a channel, with the least interference between cells.
given:
  Cell: set
  Radio: set
  Channel: set                              # numbered from 0, in order of frequency
  cell[Radio]: Cell
  blocked: relation(Cell, Channel)
  separation[Cell, Cell]: int               # the least distance between two radios' channels, also within one cell
  co_channel[Cell, Cell]: int               # the interference between two radios on one channel; symmetric
  adjacent[Cell, Cell]: int                 # the same for neighbouring channels, and never more
find:
  channel[Radio]: Channel
constraints:
  licensed: all((cell[r], channel[r]) not in blocked for r in Radio)
  separated: >
    all(abs(channel[r] - channel[s]) >= separation[cell[r], cell[s]]
        for r in Radio for s in Radio if r < s and separation[cell[r], cell[s]] > 0)
minimize: >
  sum(co_channel[cell[r], cell[s]] * (channel[r] == channel[s])
      + adjacent[cell[r], cell[s]] * (abs(channel[r] - channel[s]) == 1)
      for r in Radio for s in Radio if r < s and co_channel[cell[r], cell[s]] > 0)
