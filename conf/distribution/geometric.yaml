# Geo-82: 82% of the pairs are allowed.
generator: geometric
variables: 50
values: 10
distance: 0.4
tightness: 0.18
solvable_only: true
train: 80
test: 50
