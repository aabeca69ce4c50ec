# @package _global_
defaults:
  - override /spec: flow_shop
  - override /distribution: flow_shop

name: flow_shop
baselines: [default, local_search, cp_sat, cp_sat_parallel]
limits:
  seconds: 2
