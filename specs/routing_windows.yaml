name: routing_windows
description: >
  Serve every customer from the depot, which is place 0, on the shortest routes that the vehicles can carry.
  Each visit starts within its time window, and a vehicle may wait. A distance is also the time that it takes.
given:
  Place: set
  distance[Place, Place]: int
  demand[Place]: int
  opens[Place]: int
  closes[Place]: int
  service[Place]: int
  capacity: int
  vehicles: int
let:
  # A stop is a customer, or the depot, of which each vehicle has a copy: stop 0, and those after the last customer.
  Stop: range(len(Place) + vehicles - 1)
  place[s in Stop]: s if s in Place else 0
  Depot: Stop - Place | {0}
  leg(s): distance[place[s], place[next[s]]]
  # A vehicle is ready as soon as the depot opens. Its start at the depot is its return.
  leaves(s): (opens[0] if s in Depot else start[s]) + service[place[s]]
find:
  next[Stop]: Stop
  start[s in Stop]: range(opens[place[s]], closes[place[s]] + 1)
constraints:
  fleet: vehicles > 0
  served: routes(((next[s], demand[place[s]]) for s in Stop), Depot, capacity)
  in_time: all(leaves(s) + leg(s) <= start[next[s]] for s in Stop)
minimize: sum(leg(s) for s in Stop)
