generator: timetabling
courses: 40
rooms: 8
curricula: 30
train: 8
test: 6
