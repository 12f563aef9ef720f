"""What a window costs, from the scenario to a first checked plan. docs/manual/cluster.md sizes machines by it.

python benchmarks/sizing.py [SATELLITES REQUESTS]...
"""

import math
import pickle
import random
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from typing import Any

from skyroster import Scenario
from skyroster.model.options import Options
from skyroster_coordinator.executors.base import Team, Threads
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run, warm_up

START, END = "2026-03-30T00:00:00Z", "2026-03-31T00:00:00Z"
PLANES = 20


def constellation(satellites: int, requests: int) -> Scenario:
    """Optical satellites at 550 km with the default limits, and simple requests spread evenly up to 60°."""
    chance = random.Random(1)
    elements = {"epoch": START, "semi_major_axis_km": 6928, "inclination_deg": 97.6}
    fleet = [
        {
            "id": f"S{n}",
            "payload": "optical",
            "orbit": {
                "keplerian": {**elements, "raan_deg": 360 * n / PLANES % 360, "true_anomaly_deg": n * 137.5 % 360}
            },
            "pointing": {"max_off_nadir_deg": 30},
            "slew": {"trapezoid": {"rate_deg_s": 2, "accel_deg_s2": 0.5, "settle_s": 2}},
            "min_sun_elevation_deg": 10,
        }
        for n in range(satellites)
    ]
    wanted = [
        {
            "id": f"R{n}",
            "lat_deg": math.degrees(math.asin(chance.uniform(-1, 1) * math.sin(math.radians(60)))),
            "lon_deg": chance.uniform(-180, 180),
            "value": chance.uniform(1, 10),
            "duration_s": 10,
        }
        for n in range(requests)
    ]
    return Scenario.from_dict({"horizon": {"start": START, "end": END}, "satellites": fleet, "requests": wanted})


class Weighing(Threads):
    """Notes the size of what each node of a cluster would be sent."""

    shared_bytes = 0

    def share(self, data: Any) -> AbstractContextManager[Team]:  # type: ignore[override]
        buffers: list[pickle.PickleBuffer] = []
        header = pickle.dumps(data, 5, buffer_callback=buffers.append)
        self.shared_bytes = len(header) + sum(buffer.raw().nbytes for buffer in buffers)
        return super().share(data)


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(satellites: int, requests: int) -> str:
    scenario, executor = constellation(satellites, requests), Weighing()
    warm_up()
    idle_bytes, began = peak_bytes(), time.process_time()
    statistics = run(scenario, Options(iterations=1), executor, Control()).statistics
    cpu_s, grown_bytes = time.process_time() - began, peak_bytes() - idle_bytes
    assert statistics
    windows = statistics.windows
    costs = f"{1e6 * cpu_s / windows:.0f} | {grown_bytes / windows:.0f} | {executor.shared_bytes / windows:.0f}"
    return f"| {satellites:,} | {requests:,} | {windows:,} | {cpu_s:.0f} | {peak_bytes() / 1e9:.1f} | {costs} |"


if __name__ == "__main__":
    sizes = [int(number) for number in sys.argv[1:]] or [100, 10_000, 1000, 2000, 1000, 10_000]
    print("| Satellites | Requests | Windows | CPU, s | Peak, GB | A window's CPU, µs | Its peak, B | Shared, B |")
    print("|--:" * 8 + "|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:  # A process for each size, to have its own peak.
        fresh.submit(warm_up).result()
        for row in fresh.map(measure, sizes[::2], sizes[1::2]):
            print(row, flush=True)
