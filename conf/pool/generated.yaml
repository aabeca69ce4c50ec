generators: [analytic, inductive]
induction:
  size: 4
  seconds: 5
  most_rules: 12
advisors: [variables, values]  # only learner=mixture consults them
rules: []
file: null
