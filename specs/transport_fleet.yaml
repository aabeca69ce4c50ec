name: transport_fleet
description: Put each movement on a trip of some vehicle, within its release and due times and the vehicle's capacity.
given:
  Move: set
  Vehicle: set
  release[Move]: int
  due[Move]: int
  size[Move]: int
  capacity[Vehicle]: int
  duration: int
  horizon: int
let:
  Trip: range(min(len(Move), horizon // duration + 1))
find:
  vehicle[Move]: Vehicle
  trip[Move]: Trip
  start[Vehicle, Trip]: range(horizon)
  trips[Vehicle]: range(len(Trip) + 1)
constraints:
  scheduled: all(trip[m] < trips[vehicle[m]] for m in Move)
  ready: all(release[m] <= start[vehicle[m], trip[m]] for m in Move)
  on_time: all(start[vehicle[m], trip[m]] + duration <= due[m] for m in Move)
  separated: >
    all(start[v, t] + duration <= start[v, t + 1]
        for v in Vehicle for t in Trip if t + 1 in Trip if t + 1 < trips[v])
  fits: >
    all(sum(size[m] for m in Move if vehicle[m] == v and trip[m] == t) <= capacity[v]
        for v in Vehicle for t in Trip)
