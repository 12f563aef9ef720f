"""Choose and order one pass's looks with PyVRP, as a route with prizes and time windows.

Reads pickled passes from standard input, one after another, and answers each with its route.
"""

import pickle
import sys
import time
import warnings
from typing import Any

import numpy as np
import pyvrp


def route(
    first: Any, last: Any, duration: Any, prize: Any, gaps: Any, start: list[int], lateness: float, seconds: float
) -> tuple[list[int], float]:
    """A route at least as good as `start`, and the CPU seconds of the search.

    `gaps[i, j]` is the time from the end of look i to the start of look j. `lateness` is the most that a step of
    lateness may cost during the search.
    """
    clients = [
        pyvrp.Client(k + 1, service_duration=steps, tw_early=early, tw_late=late, prize=worth, required=False)
        for k, (early, late, steps, worth) in enumerate(np.stack([first, last, duration, prize], axis=1).tolist())
    ]
    travel = np.pad(gaps, (1, 0))  # The depot is next to everything.
    places = [pyvrp.Location(0, 0)] * len(travel)
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [pyvrp.VehicleType(1)], [travel], [travel])
    # The defaults suit runs of minutes. In trials of half a second, a low penalty and a short memory did best.
    params = pyvrp.SolveParams(
        pyvrp.IteratedLocalSearchParams(history_length=20), pyvrp.PenaltyParams(max_penalty=lateness)
    )
    clock = []

    def stop(_: float) -> bool:
        clock.append(time.process_time())
        return clock[-1] - clock[0] > seconds

    initial = pyvrp.Solution(data, [start] if start else [])
    best = pyvrp.solve(data, stop, collect_stats=False, params=params, initial_solution=initial).best
    return [visit.idx for trip in best.routes() for visit in trip if visit.is_client()], clock[-1] - clock[0]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    while sys.stdin.buffer.peek(1):
        pickle.dump(route(**pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.flush()
