generator: flexible_job_shop
jobs: 15
machines: 8
operations: 9
choices: 3
longest: 20
train: 20
test: 20
