generator: routing
customers: 40
vehicles: 6
clusters: 0
spare: 0.05
train: 20
test: 20
