"""The time and memory from a large scenario to a first checked plan. docs/benchmarks.md has the figures."""

import argparse
import math
import random
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from scaling import peak_memory, private_ray
from skyroster import Scenario
from skyroster.model.options import Options
from skyroster_coordinator.executors.base import Threads
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run, warm_up
from skyroster_workers.machine import usable_cores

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


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(satellites: int, requests: int, on_ray: bool, time_limit_s: float | None) -> str:
    scenario = constellation(satellites, requests)
    options = Options(time_limit_s=time_limit_s) if time_limit_s else Options(iterations=1)
    warm_up()
    if on_ray:
        with private_ray(usable_cores()) as cluster, peak_memory(cluster) as peaks:
            plan = run(scenario, options, cluster, Control())
        memory = f"{peaks['all'] / 1e9:.1f}, of which the coordinator {peaks['coordinator'] / peaks['all']:.0%}"
    else:
        plan = run(scenario, options, Threads(), Control())
        memory = f"{peak_bytes() / 1e9:.1f}"
    made = plan.statistics
    assert made
    counts = satellites, requests, made.windows, made.simple_done, round(made.total_s)
    return f"| {' | '.join(f'{count:,}' for count in counts)} | {memory} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[1000, 50_000], metavar="SATELLITES REQUESTS")
    parser.add_argument("--ray", action="store_true", help="on a private Ray, whose memory is the PSS of all processes")
    parser.add_argument("--time-limit", type=float, help="search for so many seconds, and not only for a first plan")
    arguments = parser.parse_args()
    print("| Satellites | Requests | Windows | Planned | Took (s) | Peak memory (GB) |")
    print("|--:" * 6 + "|")
    measuring = partial(measure, on_ray=arguments.ray, time_limit_s=arguments.time_limit)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:  # A process for each size, to have its own peak.
        fresh.submit(warm_up).result()
        for row in fresh.map(measuring, arguments.sizes[::2], arguments.sizes[1::2]):
            print(row, flush=True)
