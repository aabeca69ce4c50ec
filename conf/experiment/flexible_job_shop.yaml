# @package _global_
defaults:
  - override /spec: flexible_job_shop
  - override /distribution: flexible_job_shop

name: flexible_job_shop
baselines: [default, local_search, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
