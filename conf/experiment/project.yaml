# @package _global_
defaults:
  - override /spec: project
  - override /distribution: project

name: project
baselines: [default, local_search, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
