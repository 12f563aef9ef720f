"""Finding the runs of grid times at which limits hold, without visiting every one of them.

Each limit is a margin that changes no faster than a known rate. A margin then says how many steps must pass before
the verdict can change, so skipping them gives the same answer as dense sampling.

A kernel that fills `found` returns how many rows there are, even if they do not all fit.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, kernel, record_of
from skyroster_workers.visibility.pose import dot, row
from skyroster_workers.visibility.sight import SUN, Scene, Table, count_limits, limit_at, margin, sight_at

RUN = record_of([("owner", "i4"), ("first", "i4"), ("last", "i4")])
"""Steps from `first` to `last`, inclusive. The owner is a place in some other array."""

FOOTPRINT = record_of(
    [
        *((name, "f8") for name in "xyz"),  # The direction of the satellite from Earth's centre.
        *((name, "i4") for name in ("first", "last")),  # The steps that it stands for.
        *((name, "i4") for name in ("south", "north", "west", "east")),  # The cells in reach, half open.
    ]
)

SUN_RAD_S = 7.4e-5


class Cells(NamedTuple):
    """Targets in order of their cells of latitude and longitude."""

    targets: NDArray[np.int32]
    radial: Floats
    kinds: NDArray[np.int32]
    cuts: NDArray[np.int32]
    """Where each cell begins, by band and column. The columns go twice round the Earth, counting on."""


@kernel
def overflights(
    footprints: Table, cos_reach: float, cells: Cells, wanted: NDArray[np.bool_], latest: Table, found: Table
) -> int:
    """The RUNs in which each target of a `wanted` kind is near the ground track. `latest` is room to work in."""
    count, columns = 0, cells.cuts.shape[1] // 2
    for footprint in footprints:
        below = footprint.x, footprint.y, footprint.z
        for band in range(footprint.south, footprint.north):
            begin, end = cells.cuts[band, 0], cells.cuts[band, columns]
            for lapped in range(cells.cuts[band, footprint.west], cells.cuts[band, footprint.east]):
                k = lapped if lapped < end else lapped - end + begin
                if dot(below, row(cells.radial, k)) < cos_reach or not wanted[cells.kinds[k]]:
                    continue
                run = latest[k]
                if run.last + 1 < footprint.first:
                    run.owner, run.first = count, footprint.first
                    count += 1
                run.last = footprint.last
                _note(found, run.owner, cells.targets[k], run.first, run.last)
    return count


@inlined
def _note(found: Table, place: int, owner: int, first: int, last: int) -> None:
    if place < len(found):
        run = found[place]
        run.owner, run.first, run.last = owner, first, last


@inlined
def _margin_steps(scene: Scene, target: Record, step: int) -> float:
    """Not negative when all limits hold at a step, or along a strip begun then. That lasts for fewer steps than it."""
    least, per_sun = math.inf, 1 / (SUN_RAD_S * scene.step_s)
    for k in range(target.sweep + 1):
        sight = sight_at(scene, target, step, k - 1 if k else target.sweep)  # The ends first: they fail most.
        per_sight = 1 / ((scene.speed_km_s * sight.per_range + scene.body_rad_s) * scene.step_s)
        for place in range(count_limits(scene, target)):
            limit = limit_at(scene, target, place)
            size = margin(sight, limit)[0]
            if limit.measure == SUN:
                least = min(least, size * per_sun)
            else:  # To turn the sight by an angle, the satellite must move by the range times its sine.
                least = min(least, size * (1 - size * size * (1 / 6)) * per_sight)
        if k and least < 0:
            break
    return least


@kernel
def starts_within(scene: Scene, ranges: Table, found: Table) -> int:
    """Of RUNs of targets' starts, the parts at which a whole look keeps the limits. Their owners are the ranges."""
    count = 0
    for place in range(len(ranges)):
        target, step = scene.targets[ranges[place].owner], ranges[place].first + 0
        still = target.duration - target.sweep  # A strip's margin already speaks for its whole look.
        first, end = step, ranges[place].last + still + 1
        while step <= end:
            steps = _margin_steps(scene, target, step) if step < end else -1.0
            skip = max(1, math.ceil(abs(steps)))
            if steps >= 0:
                step = min(end, step + skip)
                continue
            if step - first > still:
                _note(found, count, place, first, step - 1 - still)
                count += 1
            first = step = step + skip
    return count
