# Nothing is planted: k is the smallest that each random graph allows.
generator: tight_matching
edges: 120
vertices: 50
unsolvable: 0
train: 40
test: 50
