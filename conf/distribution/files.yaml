generator: files
path: ???
train: null  # all that are not tested on
test: null  # a third, or all that are not trained on
parameters: {}  # as -p; add one with +distribution.parameters.k=5
