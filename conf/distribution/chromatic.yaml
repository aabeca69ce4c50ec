generator: random_coloring
vertices: 50
edges: 500
k: 1  # the spec does not use it
planted: false
train: 20
test: 20
