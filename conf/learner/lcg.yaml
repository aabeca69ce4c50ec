name: lcg
beam_width: 3
most_rules: 5
racing: true
first_limit: 0.005
validation: 0.3
cost: time
start_from: null  # a mixture's solver.json, which lends its weights
