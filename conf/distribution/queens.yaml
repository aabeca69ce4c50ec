generator: size
n: 50
spread: 100
train: 20
test: 10
