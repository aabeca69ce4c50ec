# @package _global_
defaults:
  - override /spec: rostering
  - override /distribution: rostering

name: rostering
baselines: [default, local_search, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
