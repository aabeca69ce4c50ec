# @package _global_
defaults:
  - override /spec: binary_csp
  - override /distribution: composed
  - override /pool: advisors
  - override /learner: mixture

name: composed
learner:
  nodes: 5000
limits:
  seconds: 1
