name: lot_sizing
description: Lot sizing as a textbook's integer program, with a balance of stock and a switch for each setup.
given:
  Product: set
  Week: set                                 # numbered from 0
  demand[Product, Week]: int
  capacity[Week]: int
  unit_time[Product]: int
  setup_time[Product]: int
  setup_cost[Product]: int
  holding_cost[Product]: int
let:
  big: max(capacity[t] for t in Week)
  warehouse: sum(demand[i, t] for i in Product for t in Week)
find:
  setup[Product, Week]: [0, 1]
  make[Product, Week]: range(big + 1)
  stock[Product, Week]: range(warehouse + 1)
constraints:
  opening: all(make[i, 0] == demand[i, 0] + stock[i, 0] for i in Product)
  balance: all(stock[i, t - 1] + make[i, t] == demand[i, t] + stock[i, t] for i in Product for t in Week if t > 0)
  switch: all(setup[i, t] <= make[i, t] <= big * setup[i, t] for i in Product for t in Week)
  minutes: >
    all(sum(unit_time[i] * make[i, t] for i in Product) + sum(setup_time[i] * setup[i, t] for i in Product)
        <= capacity[t] for t in Week)
minimize: sum(setup_cost[i] * setup[i, t] + holding_cost[i] * stock[i, t] for i in Product for t in Week)
