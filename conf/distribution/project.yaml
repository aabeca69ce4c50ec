generator: project
tasks: 60
resources: 4
links: 1.5
usage: 0.75
strength: 0.3
train: 20
test: 20
