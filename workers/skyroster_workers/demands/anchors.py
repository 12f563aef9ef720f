"""In a replan, the option of leaving a request exactly as the previous plan has it, which saves the change cost."""

from collections.abc import Iterator

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.demands.options import GRADED, Compiled, options_of
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import NONE, Table, matches
from skyroster_workers.visibility.runs import keyed
from skyroster_workers.visibility.windows import Geometry


def anchored_options(geometry: Geometry, history: History, values: Floats, runs: Table) -> Iterator[Compiled]:
    """For the requests whose looks all still lie in `runs`."""
    places = {satellite.id: index for index, satellite in enumerate(geometry.scenario.satellites)}
    rows = []
    for request, looks in history.ahead.items():
        stereo, flown = geometry.scenario.requests[request].stereo is not None, len(history.flown.get(request, ()))
        for view, look in enumerate(looks, flown):
            step = geometry.step_before(look.start)
            sound = (look.start, look.end) == (
                geometry.time_of(step),
                geometry.time_of(step + int(geometry.durations[request])),
            )
            step = step if sound and 0 <= step <= geometry.last_step else NONE
            rows.append((places[look.satellite_id], request, step, step, 0, view * stereo, look.reversed, 1.0))
    anchors = np.array(rows, GRADED)

    runs = runs[np.isin(runs["request"], anchors["request"])]
    runs = runs[np.argsort(keyed(runs["satellite"], runs["request"]))]
    own, found = matches(keyed(anchors["satellite"], anchors["request"]), keyed(runs["satellite"], runs["request"]))
    old, run = anchors[own], runs[found]
    possible = np.zeros(len(anchors), bool)
    possible[
        own[(run["first"] <= old["first"]) & (old["first"] <= run["last"]) & (run["reversed"] == old["reversed"])]
    ] = True

    counts = np.array([len(looks) for looks in history.ahead.values()], np.int64)
    begins, earned = np.cumsum(counts) - counts, np.array([history.promised[request] for request in history.ahead])
    for count in np.unique(counts).tolist():
        kept = (counts == count) & np.logical_and.reduceat(possible, begins) & (earned > 0)
        _, options = compiled = options_of(values, anchors, *(begins[kept] + k for k in range(count)))
        options["plain"], options["worth"], options["ceiling"] = earned[kept], earned[kept], 0
        options["loyalty"], options["anchored"] = history.change_cost * count * values[options["request"]], True
        yield compiled
