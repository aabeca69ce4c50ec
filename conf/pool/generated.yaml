generators: [analytic]
rules: []
file: null
