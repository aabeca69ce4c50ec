# @package _global_
defaults:
  - override /spec: job_shop
  - override /distribution: job_shop

name: job_shop
baselines: [default, lattice, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
