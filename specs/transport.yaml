name: transport
description: Put each movement on a trip of one vehicle, which leaves after its release and arrives by its due time.
given:
  Move: set
  release[Move]: int
  due[Move]: int
  duration: int
  horizon: int
let:
  Trip: range(min(len(Move), horizon // duration + 1))
find:
  trip[Move]: Trip
  start[Trip]: range(horizon)
  trips: range(len(Trip) + 1)
constraints:
  scheduled: all(trip[m] < trips for m in Move)
  ready: all(release[m] <= start[trip[m]] for m in Move)
  on_time: all(start[trip[m]] + duration <= due[m] for m in Move)
  separated: all(start[t] + duration <= start[t + 1] for t in Trip if t + 1 in Trip if t + 1 < trips)
