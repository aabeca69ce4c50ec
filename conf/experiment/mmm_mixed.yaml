# @package _global_
defaults:
  - override /spec: mmm
  - override /distribution: mmm_mixed

name: mmm_mixed
limits:
  seconds: 2
