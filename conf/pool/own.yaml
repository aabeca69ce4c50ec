# Only the rules given in pool.rules and pool.file.
generators: []
advisors: []
rules: []
file: null
