# Small and dense.
generator: planted_matching
edges: 240
vertices: 40
k: 14
train: 100
test: 50
