# @package _global_
# Sweep it: -m 'learner.full_restart=null,[3,4]' learner.nodes=200,500,5000 'seed=range(10)'
defaults:
  - override /spec: binary_csp
  - override /distribution: b_30_8_26_34
  - override /pool: advisors
  - override /learner: mixture

name: full_restart
baselines: [default]
learner:
  algorithm: dwl
  preference: ranking
  subsets: all
  full_restart: [3, 4]
  nodes: 500
  runs: 1
  prune: false
limits:
  nodes: 10000
budget:
  seconds: 600
