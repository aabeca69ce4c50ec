# @package _global_
# Sweep it: -m learner.preference=ranking,linear,borda_w,borda_wt learner.p=5,all 'seed=range(10)'
defaults:
  - override /spec: binary_csp
  - override /distribution: composed
  - override /pool: advisors
  - override /learner: mixture

name: preferences
baselines: [default]
learner:
  subsets: all
  runs: 1
  prune: false
limits:
  nodes: 5000
budget:
  seconds: 600
