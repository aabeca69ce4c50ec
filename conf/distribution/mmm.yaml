generator: planted_matching
edges: 200
vertices: 120
k: 34
train: 200
test: 50
