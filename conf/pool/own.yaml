# Only the rules given in pool.rules and pool.file.
generators: []
rules: []
file: null
