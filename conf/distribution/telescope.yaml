# Synthetic: a year of daily segments.
generator: telescope
observations: 10000
segments: 365
windows: 2
window_length: 7
chained: 0.3
spare: 0.03
train: 6
test: 3
