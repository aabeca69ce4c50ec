# For half of the random graphs, k is one less than they allow.
generator: tight_matching
edges: 60
vertices: 30
unsolvable: 0.5
train: 40
test: 50
