"""Other solvers, each given the internal CSP in the form that suits it best."""
