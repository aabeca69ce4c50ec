# @package _global_
defaults:
  - override /spec: bin_packing
  - override /distribution: bin_packing

name: bin_packing
baselines: [default, min_conflicts, cp_sat, cp_sat_parallel]
limits:
  seconds: 1
