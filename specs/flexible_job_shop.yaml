name: flexible_job_shop
description: Give each operation one of its machines and a start, in its job's order, and finish as early as possible.
given:
  Operation: set
  Machine: set
  eligible: relation(Operation, Machine)
  duration[Operation, Machine]: int
  precedes: relation(Operation, Operation)
let:
  end(a): start[a] + duration[a, machine[a]]
find:
  machine[a in Operation]: {m for m in Machine if (a, m) in eligible}
  start[Operation]: range(sum(max(duration[a, m] for m in Machine) for a in Operation) + 1)
constraints:
  in_order: all(end(a) <= start[b] for a, b in precedes)
  one_at_a_time: all(no_overlap((start[a], duration[a, m]) for a in Operation if machine[a] == m) for m in Machine)
minimize: max(end(a) for a in Operation)
