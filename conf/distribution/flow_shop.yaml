generator: flow_shop
jobs: 20
machines: 10
longest: 99
train: 20
test: 20
