name: job_shop
description: Run each job's steps in order, one at a time on each machine, and finish them all as early as possible.
given:
  Job: set
  Step: set
  Machine: set
  machine[Job, Step]: Machine
  duration[Job, Step]: int
let:
  horizon: sum(duration[j, s] for j in Job for s in Step)
find:
  start[Job, Step]: range(horizon + 1)
constraints:
  in_order: all(start[j, s] + duration[j, s] <= start[j, s + 1] for j in Job for s in Step if s + 1 in Step)
  one_at_a_time: >
    all(start[j, s] + duration[j, s] <= start[k, t] or start[k, t] + duration[k, t] <= start[j, s]
        for j in Job for s in Step for k in Job if j < k for t in Step if machine[k, t] == machine[j, s])
minimize: max(start[j, s] + duration[j, s] for j in Job for s in Step)
