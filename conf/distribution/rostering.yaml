generator: rostering
nurses: 16
weeks: 4
shifts: 3
part_time: 0.25
requests: 0.15
train: 20
test: 20
