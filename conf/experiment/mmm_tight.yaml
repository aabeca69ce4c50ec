# @package _global_
defaults:
  - override /spec: mmm
  - override /distribution: mmm_tight

name: mmm_tight
limits:
  seconds: 2
