# All 40 of ACE's advisors, and no generated rules.
generators: []
advisors: [variables, values]
rules: []
file: null
