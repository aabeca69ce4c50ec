name: telescope
description: Put each observation in a time segment in which its target is visible, within capacity and in order.
given:
  Observation: set
  Segment: set
  visible: relation(Observation, Segment)
  duration[Observation]: int
  capacity[Segment]: int
  before: relation(Observation, Observation)
  due[Observation]: int
  dark: relation(Segment)
  faint: relation(Observation)
find:
  segment[Observation]: Segment
constraints:
  visibility: all((o, segment[o]) in visible for o in Observation)
  within_capacity: >
    all(sum(duration[o] for o in Observation if (o, s) in visible if segment[o] == s) <= capacity[s]
        for s in Segment)
  order: all(segment[a] < segment[b] for a, b in before)
prefer:
  on_time: {holds: "all(segment[o] <= due[o] for o in Observation)", weight: 1}
  dark_sky: {holds: "all(segment[o] in dark for o in faint)", weight: 3}
