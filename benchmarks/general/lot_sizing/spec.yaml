name: lot_sizing
description: Plan how much of each product to make in each week, on one line, at the least cost of setups and stock.
given:
  Product: set
  Week: set                                 # numbered from 0
  demand[Product, Week]: int
  capacity[Week]: int                       # minutes on the line
  unit_time[Product]: int
  setup_time[Product]: int
  setup_cost[Product]: int
  holding_cost[Product]: int                # for a unit in stock at the end of a week
let:
  most: max(sum(demand[p, w] for w in Week) for p in Product)
find:
  make[Product, Week]: range(most + 1)
constraints:
  on_time: >
    all(sum(make[p, v] for v in range(w + 1)) >= sum(demand[p, v] for v in range(w + 1))
        for p in Product for w in Week)
  line: >
    all(sum(unit_time[p] * make[p, w] + (setup_time[p] if make[p, w] > 0 else 0) for p in Product) <= capacity[w]
        for w in Week)
minimize: >
  sum(setup_cost[p] for p in Product for w in Week if make[p, w] > 0)
  + sum(holding_cost[p] * sum(make[p, v] - demand[p, v] for v in range(w + 1)) for p in Product for w in Week)
