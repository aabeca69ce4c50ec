name: selector
members: null  # solvers by name, such as [smallest_1, largest_1]
most_steps: 3
model: best  # or tree, table, none
cores: null
beam_width: 3
most_rules: 5
pairs: true
racing: true
first_limit: 0.005
validation: 0.3
cost: time
