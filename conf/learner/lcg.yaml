name: lcg
beam_width: 3
racing: true
first_limit: 0.005
validation: 0.3
cost: time
