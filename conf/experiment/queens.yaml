# @package _global_
defaults:
  - override /spec: queens
  - override /distribution: queens
  - override /learner: repair

name: queens
baselines: [min_conflicts, gds, default, cp_sat]
limits:
  seconds: 2
budget:
  seconds: 20
# Table 1 of Minton, Johnston, Philips and Laird.
scaling:
  key: n
  values: [10, 100, 1000, 10000, 100000, 1000000]
  others: {spread: 0}
  growing: true
  runs: 10
  steps_per_decision: 100
  seconds: 3
  solvers:
    # The `try` rule scrambles the columns. In ascending order, backtracking fails on far smaller boards.
    basic_backtracking:
      rules:
        - try column[r] = c with min ((c + 31 * r + 7) * (c * c + r + 1) * 7919) % 100003
      propagation: forward
      branching: k-way
      restarts: 0
    most_constrained_backtracking:
      rules:
        - choose column[r] with min domain_size(column[r])
        - try column[r] = c with min ((c + 31 * r + 7) * (c * c + r + 1) * 7919) % 100003
      propagation: forward
      branching: k-way
      restarts: 0
    hill_climbing:
      repair: {strategy: hill_climbing}
    informed_backtracking:
      repair: {strategy: informed_backtracking, slack: 4, restarts: 10}
