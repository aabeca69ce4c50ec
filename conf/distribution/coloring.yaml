# Near the threshold, so that some graphs can be coloured and some cannot.
generator: random_coloring
vertices: 70
edges: 272
k: 4
planted: false
train: 60
test: 50
