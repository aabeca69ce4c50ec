name: bin_packing
description: Pack the items into as few bins as possible.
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
