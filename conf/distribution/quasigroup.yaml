generator: latin_square
order: 18
holes: 150
train: 60
test: 50
