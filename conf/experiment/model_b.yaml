# @package _global_
defaults:
  - override /spec: binary_csp
  - override /distribution: model_b
  - override /pool: advisors
  - override /learner: mixture

name: model_b
baselines: [default, cp_sat, cp_sat_parallel]
limits:
  seconds: 20
budget:
  seconds: 120
