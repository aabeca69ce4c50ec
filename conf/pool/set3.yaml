# Set 3 of Petrovic's Appendix C: biased against the class <50, 10, 0.18, 0.37>.
generators: []
advisors:
  # Suited to the class
  - max_degree
  - min_domain
  - min_domain_over_weighted_degree
  - min_static_less_connected_edges
  # Unsuited
  - min_degree
  - max_domain
  - max_domain_over_dynamic_degree
  - min_weighted_degree
  - max_domain_over_weighted_degree
  - min_static_connected_edges
  - min_backward_degree
  - min_dynamic_degree
  - max_domain_over_degree
  # All twelve for values
  - values
rules: []
file: null
