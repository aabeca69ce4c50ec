# @package _global_
defaults:
  - override /spec: routing_windows
  - override /distribution: routing_windows
  - override /learner: auto

name: routing_windows
baselines: [default, local_search, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
