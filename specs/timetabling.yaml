name: timetabling
description: Give each lecture a period and a room without clashes, at the least penalty of the ITC 2007 curriculum track.
given:
  Course: set
  Room: set                    # Numbered from 0.
  Teacher: set
  Curriculum: set
  days: int
  per_day: int
  lectures[Course]: int
  teacher[Course]: Teacher
  students[Course]: int
  min_days[Course]: int
  seats[Room]: int
  member: relation(Curriculum, Course)
  unavailable: relation(Course, Period)
let:
  Period: range(days * per_day)
  Held(c): [p for p in Period if room[c, p] != -1]
  busy(q, p): any(room[c, p] != -1 for c in Course if (q, c) in member)
find:
  room[Course, Period]: Room | {-1}    # -1 if the course has no lecture then.
constraints:
  available: all(room[c, p] == -1 for c, p in unavailable)
  all_lectures: all(len(Held(c)) == lectures[c] for c in Course)
  teachers: alldifferent((teacher[c], p) for c in Course for p in Held(c))
  curricula: alldifferent((q, p) for q, c in member for p in Held(c))
  rooms: alldifferent((room[c, p], p) for c in Course for p in Held(c))
minimize: >
  sum(sum(students[c] - seats[r] for r in Room if students[c] > seats[r] for p in Period if room[c, p] == r)
      + 5 * max(0, min_days[c] - len({p // per_day for p in Held(c)}))
      + len({room[c, p] for p in Held(c)}) - 1
      for c in Course)
  + 2 * sum(busy(q, p) and not any(busy(q, n) for n in (p - 1, p + 1) if n // per_day == p // per_day)
            for q in Curriculum for p in Period)
