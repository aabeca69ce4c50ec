# Three hidden classes, and a mean degree of 4.
generator: random_coloring
vertices: 180
edges: 360
k: 3
planted: true
train: 40
test: 50
