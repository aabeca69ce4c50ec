# @package _global_
defaults:
  - override /spec: coloring
  - override /distribution: sparse_coloring
  - override /learner: repair

name: sparse_dense
baselines: [min_conflicts, default, cp_sat]
limits:
  seconds: 1
budget:
  seconds: 20
# From a mean degree of 4 to half of all the pairs of vertices.
scaling:
  key: edges
  values: [360, 450, 900, 2700, 8055]
  runs: 50
  steps_per_decision: 100
  seconds: 3
  solvers:
    hill_climbing:
      repair: {strategy: hill_climbing, uphill: false}
    with_weights_and_tabu:
      repair: {strategy: hill_climbing, candidates: 2, tabu: 1, weighting: true}
    informed_backtracking:
      repair: {strategy: informed_backtracking, slack: 4, restarts: 10}
    brelaz:
      rules:
        - choose color[v] with min domain_size(color[v])
        - >-
          choose color[v] with max sum(not assigned(color[u]) for u in Vertex if (u, v) in edge)
          + sum(not assigned(color[u]) for u in Vertex if (v, u) in edge)
      propagation: forward
      branching: k-way
      restarts: 0
