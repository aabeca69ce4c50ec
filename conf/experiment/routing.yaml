# @package _global_
defaults:
  - override /spec: routing
  - override /distribution: routing
  - override /learner: auto

name: routing
baselines: [default, local_search, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
