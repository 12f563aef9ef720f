"""The periods over which each satellite's resources are balanced."""

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.budget import data, energy
from skyroster_workers.budget.cuts import Cuts, Marks
from skyroster_workers.downlink.ground import Downlink
from skyroster_workers.problem.tables import Problem, Table

_MOST_PERIODS = 2400
"""For all satellites together."""
_FEW, _MANY = 24, 160
"""For one: it has a few even where little happens, and never more than many."""


def cut_periods(
    problem: Problem, downlink: Downlink, satellites: NDArray[np.bool_], windows: Table, looks: Marks
) -> Cuts:
    """Cut at `windows` over stations, and where resources change; then, as far as there is room, at `looks`."""
    step_s, lines = downlink.step_s, np.flatnonzero(satellites)

    def on_grid(*marks: Marks) -> Cuts:
        cuts = Cuts(*marks)
        times_s = cuts.start_s // step_s * step_s
        kept = satellites[cuts.line] & (downlink.now_s < times_s) & (times_s < downlink.end_s)
        return Cuts((cuts.line[kept], times_s[kept]))

    edges = [(windows["satellite"], windows[name]) for name in ("first_s", "last_s")]
    most = min(_MANY, max(3, _MOST_PERIODS // max(1, len(lines))))
    events = Cuts(on_grid(*edges, energy.changes(problem), data.changes(problem, windows)).thinned(most))
    counts = np.bincount(events.line, minlength=len(satellites))
    room = np.clip(np.where(energy.is_limited(problem), most, _FEW) - counts, 0, most - counts)
    extra = on_grid(looks)
    return Cuts((lines, downlink.now_s), (lines, downlink.end_s), events.marks, extra.thinned(room[extra.line]))
