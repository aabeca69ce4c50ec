name: mmm
description: Minimum Maximal Matching. Does the graph have a maximal matching of k edges or fewer?
given:
  Vertex: set
  Edge: set
  endpoint: relation(Edge, Vertex)
  k: int
find:
  chosen[Edge]: range(2)
constraints:
  matching: all(sum(chosen[e] for e in Edge if (e, v) in endpoint) <= 1 for v in Vertex)
  maximal: >
    all(any(chosen[f] == 1 for v in Vertex if (e, v) in endpoint
                           for f in Edge if (f, v) in endpoint)
        for e in Edge)
  size: sum(chosen[e] for e in Edge) <= k
