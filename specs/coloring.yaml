name: coloring
description: Give each vertex one of k colours so that the ends of every edge differ.
given:
  Vertex: set
  edge: relation(Vertex, Vertex)
  k: int
find:
  color[Vertex]: range(k)
constraints:
  different: all(color[u] != color[v] for u, v in edge)
