"""Specs in the lattice schema's fragment that the package has never seen, over one shape of data."""

from tests.support.problems import problem

DATA = """
given:
  Job: set
  Crew: set
  release[Job]: int
  due[Job]: int
  setup[Job]: int
  pace[Crew]: int
  follows: relation(Job, Job)
  skilled: relation(Job, Crew)
  room: int
let:
  Batch: range(len(Job))
"""
ONE_LANE = """
find:
  batch[Job]: Batch
  begin[Batch]: range(7)
  batches: range(len(Job) + 1)
"""
IN_USE = "  used: all(batch[j] < batches for j in Job)\n"
SPECS = {
    "set_up_times": ONE_LANE
    + "constraints:\n"
    + IN_USE
    + """
  windows: all(release[j] <= begin[b] <= due[j] for b in Batch for j in Job if batch[j] == b)
  changeover: >
    all(begin[b] >= begin[b - 1] + 1 + sum(setup[j] for j in Job if batch[j] == b)
        for b in range(1, len(Batch)) if b < batches)
  space: all(sum(batch[j] == b for j in Job) <= room for b in Batch)
""",
    "fewest_batches": ONE_LANE
    + "constraints:\n"
    + IN_USE
    + """
  windows: all(release[j] <= begin[batch[j]] and begin[batch[j]] <= due[j] for j in Job)
  apart: all(implies(b + 1 < batches, begin[b] + 2 <= begin[b + 1]) for b in range(len(Batch) - 1))
  order: all(begin[batch[a]] < begin[batch[b]] for a, b in follows)
minimize: batches
""",
    "two_times": ONE_LANE
    + "  end[Batch]: range(9)\n  done[Job]: range(12)\n  last: range(10)\nconstraints:\n"
    + IN_USE
    + """
  ready: all(begin[batch[j]] >= release[j] for j in Job)
  runs: all(end[b] >= begin[b] + sum(setup[j] * (batch[j] == b) for j in Job) for b in Batch if b < batches)
  next: all(end[b] + 1 <= begin[b + 1] for b in Batch if b + 1 in Batch and b + 1 < batches)
  done: all(done[j] == end[batch[j]] + 1 for j in Job)
  latest: all(end[b] <= last for b in Batch if b < batches)
  separate: all(batch[a] != batch[b] for a, b in follows)
minimize: sum(done[j] for j in Job) + last
""",
    "crews": """
find:
  batch[Job]: Batch
  crew[Job]: Crew
  begin[Crew, Batch]: range(7)
  batches[Crew]: range(3)
constraints:
  used: all(batches[crew[j]] > batch[j] for j in Job)
  able: all((j, crew[j]) in skilled for j in Job)
  ready: all(release[j] <= begin[crew[j], batch[j]] for j in Job)
  on_time: all(begin[crew[j], batch[j]] + pace[crew[j]] <= due[j] + 1 for j in Job)
  apart: all(begin[c, b] + pace[c] <= begin[c, b + 1] for c in Crew for b in Batch if b + 1 in Batch if b + 1 < batches[c])
  space: all(sum(setup[j] for j in Job if crew[j] == c and batch[j] == b) <= room for c in Crew for b in Batch)
minimize: max(begin[crew[j], batch[j]] + setup[j] for j in Job)
""",
    "parallel_machines": """
find:
  crew[Job]: Crew
  begin[Job]: range(7)
constraints:
  windows: all(release[j] <= begin[j] <= due[j] + pace[crew[j]] - 1 for j in Job)
  turns: >
    all(crew[a] != crew[b] or begin[a] + setup[a] < begin[b] or begin[b] + setup[b] < begin[a]
        for a in Job for b in Job if a < b)
  distinct: all(begin[a] != begin[b] for a, b in follows)
""",
    "fixed_slots": """
find:
  batch[Job]: Batch
  begin[Batch]: range(1, 8)
constraints:
  windows: all(release[j] <= begin[batch[j]] <= due[j] + 1 for j in Job)
  apart: all(begin[b] + b + sum(setup[j] for j in Job if batch[j] == b) <= begin[b + 1] for b in range(len(Batch) - 1))
""",
}


def random_case(name, rng, jobs=3):
    release = [rng.randint(0, 4) for _ in range(jobs)]
    return problem(
        DATA + SPECS[name],
        Job=jobs,
        Crew=["b", "a"],
        release=release,
        due=[time + rng.randint(0, 3) for time in release],
        setup=[rng.randint(0, 2) for _ in range(jobs)],
        pace=[rng.randint(1, 2), rng.randint(1, 3)],
        follows=[[a, b] for a in range(jobs) for b in range(jobs) if a != b and rng.random() < 0.4 / jobs],
        skilled=[[job, crew] for job in range(jobs) for crew in "ab" if rng.random() < 0.85],
        room=rng.randint(1, 3),
    )
