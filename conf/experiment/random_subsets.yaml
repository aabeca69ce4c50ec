# @package _global_
# Sweep it: -m pool=set1 learner.subsets=all,0.3,0.7 'seed=range(10)'
defaults:
  - override /spec: binary_csp
  - override /distribution: b_50_10_18_37
  - override /pool: advisors
  - override /learner: mixture

name: random_subsets
baselines: [default]
learner:
  algorithm: dwl
  preference: ranking
  runs: 1
  prune: false
limits:
  nodes: 10000
budget:
  seconds: 600
