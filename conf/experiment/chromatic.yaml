# @package _global_
defaults:
  - override /spec: chromatic
  - override /distribution: chromatic

name: chromatic
baselines: [default, min_conflicts, cp_sat, cp_sat_parallel]
limits:
  seconds: 1
