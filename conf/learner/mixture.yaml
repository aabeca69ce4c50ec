name: mixture
algorithm: rswl  # or dwl, rswl_kappa, rswl_d
kappa_band: 0.2
top_share: 0.3
preference: linear  # or ranking, borda_w, borda_wt
p: 5  # or all
subsets: 0.3  # all, a share, or [least, most]
full_restart: [5, 7]  # or null
nodes: 50000
problems: 30
most_problems: 80
stable: null
start_from: null
stages: []
promote: null
priorities: 1
propagation: mac
branching: k-way
runs: 4
prune: true
validation: 0.3
cost: time
