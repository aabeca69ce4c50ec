name: local
workers: null  # one for each core, up to 8
