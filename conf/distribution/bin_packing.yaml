generator: bin_packing
items: 60
capacity: 150
smallest: 20
largest: 100
train: 20
test: 20
