generators: [analytic, inductive]
induction:
  size: 4
  seconds: 5
  most_rules: 12
rules: []
file: null
