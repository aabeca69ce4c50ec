name: fixed
rules:
  - choose var with min domain_size(var) / weighted_degree(var)
propagation: mac
branching: 2-way
restarts: 100
restart_policy: geometric
