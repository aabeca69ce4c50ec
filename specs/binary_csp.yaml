name: binary_csp
description: Give each variable a value, so that no edge has a conflicting pair of values at its ends.
given:
  Variable: set
  Value: set
  edge: relation(Variable, Variable)
  conflict: relation(Variable, Variable, Value, Value)
find:
  x[Variable]: Value
constraints:
  compatible: all((u, v, x[u], x[v]) not in conflict for u, v in edge)
