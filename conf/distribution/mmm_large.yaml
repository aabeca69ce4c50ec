# Larger, and as dense.
generator: planted_matching
edges: 600
vertices: 100
k: 35
train: 100
test: 50
