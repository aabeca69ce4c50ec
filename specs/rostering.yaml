name: rostering
description: Give each nurse a shift or a day off on each day, within their contract, and meet cover and requests as well as possible.
given:
  Nurse: set
  Day: ordered set                          # the first is a Monday
  Shift: set                                # includes "off"
  minutes[Shift]: int = 0
  cannot_follow: relation(Shift, Shift)     # a shift, and one that is barred on the next day
  max_shifts[Nurse, Shift]: int
  max_minutes[Nurse]: int
  min_minutes[Nurse]: int
  max_run[Nurse]: int
  min_run[Nurse]: int
  min_rest[Nurse]: int
  max_weekends[Nurse]: int
  leave: relation(Nurse, Day)
  wish[Nurse, Day, Shift]: int = 0          # the penalty if the shift is not given
  avoid[Nurse, Day, Shift]: int = 0         # the penalty if it is given
  need[Day, Shift]: int = 0
  under[Day, Shift]: int = 0                # the penalty for each nurse too few
  over[Day, Shift]: int = 0                 # and for each too many
let:
  Duty: Shift - {"off"}
  surplus(d, s): sum(works[n, d] == s for n in Nurse) - need[d, s]
find:
  works[Nurse, Day]: Shift
constraints:
  on_leave: all(works[n, d] == "off" for n, d in leave)
  rotation: all((works[n, d], works[n, d + 1]) not in cannot_follow for n in Nurse for d in Day if d + 1 in Day)
  shifts_of_a_kind: all(sum(works[n, d] == s for d in Day) <= max_shifts[n, s] for n in Nurse for s in Duty)
  workload: >
    all(min_minutes[n] <= sum(minutes[s] for d in Day for s in Duty if works[n, d] == s) <= max_minutes[n]
        for n in Nurse)
  runs: >
    all(runs_at_least((works[n, d] != "off" for d in Day), min_run[n])
        and runs_at_most((works[n, d] != "off" for d in Day), max_run[n]) for n in Nurse)
  rests: all(runs_at_least((works[n, d] == "off" for d in Day), min_rest[n]) for n in Nurse)
  weekends: >
    all(sum(works[n, d] != "off" or d + 1 in Day and works[n, d + 1] != "off" for d in Day if Day.index(d) % 7 == 5)
        <= max_weekends[n] for n in Nurse)
minimize: >
  sum(avoid[n, d, s] if works[n, d] == s else wish[n, d, s] for n in Nurse for d in Day for s in Duty)
  + sum(under[d, s] * max(0, -surplus(d, s)) + over[d, s] * max(0, surplus(d, s)) for d in Day for s in Duty)
