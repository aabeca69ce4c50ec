# @package _global_
defaults:
  - override /spec: binary_csp
  - override /distribution: geometric
  - override /pool: advisors
  - override /learner: mixture

name: geometric
learner:
  nodes: 5000
limits:
  seconds: 1
