name: project
description: Start each task after its predecessors, within the capacity of each resource, and finish as early as possible.
given:
  Task: set
  Resource: set
  duration[Task]: int
  demand[Task, Resource]: int
  capacity[Resource]: int
  precedes: relation(Task, Task)
find:
  start[Task]: range(sum(duration) + 1)
constraints:
  in_order: all(start[a] + duration[a] <= start[b] for a, b in precedes)
  within_capacity: all(cumulative(((start[a], duration[a], demand[a, r]) for a in Task), capacity[r]) for r in Resource)
minimize: max(start[a] + duration[a] for a in Task)
