name: routing
description: Serve every customer from the depot, which is place 0, on the shortest routes that the vehicles can carry.
given:
  Place: set
  distance[Place, Place]: int
  demand[Place]: int
  capacity: int
  vehicles: int
let:
  # A stop is a customer, or the depot, of which each vehicle has a copy: stop 0, and those after the last customer.
  Stop: range(len(Place) + vehicles - 1)
  place[s in Stop]: s if s in Place else 0
find:
  next[Stop]: Stop
constraints:
  fleet: vehicles > 0
  served: routes(((next[s], demand[place[s]]) for s in Stop), Stop - Place | {0}, capacity)
minimize: sum(distance[place[s], place[next[s]]] for s in Stop)
