name: chromatic
description: Colour the vertices with as few colours as possible, so that the ends of every edge differ.
given:
  Vertex: set
  edge: relation(Vertex, Vertex)
let:
  # Greedy colouring never needs more than one colour beyond the highest degree.
  most: >
    1 + max(sum(1 for u in Vertex if (u, v) in edge) + sum(1 for u in Vertex if (v, u) in edge) for v in Vertex)
    if len(Vertex) > 0 else 0
find:
  color[Vertex]: range(most)
constraints:
  different: all(color[u] != color[v] for u, v in edge)
minimize: len({color[v] for v in Vertex})
