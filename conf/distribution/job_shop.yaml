generator: job_shop
jobs: 8
machines: 8
longest: 99
train: 20
test: 20
