import time

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from mmas_core import Instance


def solve(instance: Instance, seconds: float) -> list[int]:
    """Guided local search. It takes no seed, so its runs differ by their timing alone."""
    deadline, cities = time.monotonic() + seconds, np.arange(instance.cities)
    manager = pywrapcp.RoutingIndexManager(instance.cities, 1, 0)
    model = pywrapcp.RoutingModel(manager)
    distances = instance.distances(cities[:, None], cities).tolist()
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(distances))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    search.time_limit.FromMilliseconds(max(1, int(1e3 * (deadline - time.monotonic()))))
    solution = model.SolveWithParameters(search)
    tour, index = [], model.Start(0)
    while not model.IsEnd(index):
        tour.append(manager.IndexToNode(index))
        index = solution.Value(model.NextVar(index))
    return tour
