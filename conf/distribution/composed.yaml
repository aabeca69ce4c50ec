generator: composed
values: 6
centre: {variables: 22, density: 0.6, tightness: 0.1}
satellite: {variables: 8, density: 0.72, tightness: 0.45}
satellites: 1
link_density: 0.115
link_tightness: 0.05
solvable_only: true
train: 80
test: 50
