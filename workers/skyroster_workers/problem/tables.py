"""A scenario as flat arrays, sent to the workers once. Times are steps of the grid unless a name ends in `_s`.

Ranges such as `first_window`, `end_window` are half open.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
Ints = NDArray[np.int32]
Indices = NDArray[np.int64]

NONE = -1
ORIGIN_S = 60.0


def record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


SATELLITE = record(
    first_pass="i4",
    end_pass="i4",
    step_s="f8",
    # Turning. A turn's size is as `skyroster_workers.visibility.aims.turn` measures it.
    stepped="?",
    rate_deg_s="f8",
    accel_deg_s2="f8",
    settle_s="f8",
    first_reach="i4",  # Problem.reach[first_reach + n] is the widest turn that fits into n steps.
    shortest_slew="i4",
    longest_slew="i4",  # Any turn between two of its looks fits into this many steps.
    drift="f8",  # The most that an aim moves in one step.
    steps_per_turn="f8",  # Waiting needs at least this many steps for each unit by which a turn is too wide.
    # The battery, from `charged_s` (the horizon's start, or the end of history) until `end_s`.
    has_battery="?",
    charged_s="f8",
    end_s="f8",
    initial_wh="f8",
    capacity_wh="f8",
    idle_w="f8",
    imaging_w="f8",
    slew_w="f8",
    charge_w="f8",
    first_edge="i4",  # In Problem.edges_s, sunrises and sunsets in turn, from a sunrise to infinity.
    first_origin="i8",  # In Problem.origins, the aim that its first look turns from, every ORIGIN_S seconds.
)

PASS = record(
    satellite="i4",
    first_window="i4",  # Its windows are in order of their first starts.
    end_window="i4",
    longest_window="i4",
)

WINDOW = record(
    row="i8",  # In Problem.aims, from `first` to the end of a look that starts at `last`.
    request="i4",
    pass_="i4",
    first="i4",
    last="i4",
    duration="i4",
    stride_bits="i4",
    first_link="i4",  # Problem.links lists the choices that use this window.
    end_link="i4",
    # With no look before it, a look turns from nadir or from history. There is always time from `clear` on;
    # before that, Problem.openings[opening + start - first] says.
    clear="i4",
    opening="i4",
)

REQUEST = record(
    first_choice="i4",
    end_choice="i4",
    value="f8",
    priority="f8",  # Added to what it earns, so that a required request outweighs all the others.
)

CHOICE = record(  # One way to fulfil a request: a window, or a pair of windows.
    request="i4",
    window="i4",
    partner="i4",  # NONE for a single look.
    tier="i4",  # The first that a pair can reach.
    worth="f8",  # The most that it can earn.
    loyalty="f8",  # A replan's small reward for leaving a request where it was.
)

TIER = record(  # Gaps from the tier before up to `max_gap`.
    max_gap="i4",
    factor="f8",
    sure_factor="f8",  # The least factor of any gap up to max_gap.
)


class Problem(NamedTuple):
    satellites: Table
    passes: Table
    windows: Table
    requests: Table
    choices: Table
    tiers: Table
    links: Ints
    aims: NDArray[np.float32]
    reach: NDArray[np.float64]
    openings: NDArray[np.bool_]
    edges_s: NDArray[np.float64]
    origins: NDArray[np.float32]

    def frozen(self) -> "Problem":
        """Ray hands arrays over read-only, so they are so everywhere, and kernels compile once."""
        for array in self:
            array.setflags(write=False)
        return self


def empty_problem() -> Problem:
    """Something of the right types to compile kernels on."""
    tables = (np.empty(0, kind) for kind in (SATELLITE, PASS, WINDOW, REQUEST, CHOICE, TIER))
    satellites, passes, windows, requests, choices, tiers = tables
    links, aims, floats, flags = np.empty(0, np.int32), np.empty((0, 3), np.float32), np.empty(0), np.empty(0, bool)
    problem = Problem(satellites, passes, windows, requests, choices, tiers, links, aims, floats, flags, floats, aims)
    return problem.frozen()
