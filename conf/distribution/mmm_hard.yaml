# Sparser and larger still.
generator: planted_matching
edges: 1000
vertices: 500
k: 140
train: 100
test: 50
