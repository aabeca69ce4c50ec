"""What `circuit` and `routes` mean. A row is a stop, its successor, and perhaps its demand."""

from collections.abc import Sequence
from itertools import accumulate

from mtac_pipeline.language.evaluation.store import Contents, Row, contains


def is_circuit(rows: Sequence[Row]) -> bool:
    following = {row[0]: row[1] for row in rows}
    first = stop = next(iter(following), None)
    while stop in following:
        stop = following.pop(stop)
    return stop == first and not following


def are_routes(rows: Sequence[Row], depots: Contents, capacity: int | None = None) -> bool:
    stops = {row[0]: row for row in rows}
    if {row[1] for row in stops.values()} != stops.keys():
        return False
    origins, served = {stop for stop in stops if contains(depots, (stop,))}, 0
    for origin in origins:
        route = [origin]
        while stops[route[-1]][1] not in origins:
            route.append(stops[route[-1]][1])
        served += len(route)
        if capacity is not None and max(accumulate(stops[stop][2] for stop in route)) > capacity:
            return False
    return served == len(stops)
