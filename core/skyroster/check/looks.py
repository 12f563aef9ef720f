"""Whether each look of a timeline can be flown (rules 3 and 4)."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import gmst_rad, rotate_about_pole, sun_teme
from skyroster.astro.orbits import Floats
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG, elevation_deg, view
from skyroster.check.timeline import Timeline
from skyroster.check.words import about_look, clock
from skyroster.model.scenario import Horizon

_SUN_TOLERANCE_DEG = 0.05  # Short series for the Sun differ by about 0.01°.

Mask: TypeAlias = NDArray[np.bool_]
Faults: TypeAlias = Iterator[tuple[np.intp, str]]
"""A look's place in its timeline, and the rest of a sentence about it."""


def look_violations(horizon: Horizon, timeline: Timeline, frozen_before: float) -> Iterator[str]:
    """History, which starts before `frozen_before`, has only to lie on the grid."""
    begin, step_s = horizon.start.timestamp(), horizon.step_s
    steps = np.array([request.steps(step_s) for request in timeline.requests], dtype=float)
    off_grid = (timeline.start - begin) % step_s != 0
    lasts_s = timeline.end - timeline.start
    wrong_length = lasts_s != steps * step_s
    judged = (timeline.start >= frozen_before) & ~off_grid & ~wrong_length

    faults = [(i, f"is off the {step_s} s grid that starts with the horizon") for i in np.flatnonzero(off_grid)]
    faults += [(i, f"lasts {lasts_s[i]:g} s, not {steps[i] * step_s:g} s") for i in np.flatnonzero(wrong_length)]
    faults += _time_faults(horizon, timeline, judged)
    faults += _slew_faults(begin, timeline, judged)
    decayed = judged & (timeline.end > timeline.propagator.decay_time(horizon.end.timestamp()))
    faults += [(i, "comes after the satellite's orbit has decayed") for i in np.flatnonzero(decayed)]
    faults += _view_faults(timeline, np.flatnonzero(judged & ~decayed), step_s)
    for i, fault in sorted(faults, key=lambda found: int(found[0])):
        yield about_look(timeline.requests[i].id, timeline.satellite.id, timeline.start[i], fault)


def _time_faults(horizon: Horizon, timeline: Timeline, judged: Mask) -> Faults:
    start, end = timeline.start, timeline.end
    for i in np.flatnonzero(judged & ((start < horizon.start.timestamp()) | (end > horizon.end.timestamp()))):
        yield i, "is not inside the horizon"
    earliest = np.array([r.earliest.timestamp() if r.earliest else -math.inf for r in timeline.requests])
    for i in np.flatnonzero(judged & (start < earliest)):
        yield i, f"starts before the request's earliest time, {clock(earliest[i])}"
    latest = np.array([r.latest.timestamp() if r.latest else math.inf for r in timeline.requests])
    for i in np.flatnonzero(judged & (end > latest)):
        yield i, f"ends after the request's latest time, {clock(latest[i])}"
    for span in timeline.satellite.unavailable:
        down, up = span.start.timestamp(), span.end.timestamp()
        for i in np.flatnonzero(judged & (start < up) & (end > down)):
            yield i, f"comes while the satellite is unavailable, from {clock(down)} to {clock(up)}"


def _slew_faults(begin: float, timeline: Timeline, judged: Mask) -> Faults:
    free_s = timeline.start - np.append(begin, timeline.end[:-1])
    for i in np.flatnonzero(judged & (free_s < timeline.slew_s)):
        origin = f"the look at {timeline.requests[i - 1].id}" if i else "nadir"
        if free_s[i] >= 0:
            needed_s = math.ceil(timeline.slew_s[i] * 100) / 100
            yield i, f"needs {needed_s:.2f} s to slew from {origin}, and has {free_s[i]:g} s"
        elif i:
            yield i, f"overlaps {origin}"


def _view_faults(timeline: Timeline, chosen: NDArray[np.intp], step_s: int) -> Faults:
    """The limits that hold at every grid time of a look, both ends included."""
    if not len(chosen):
        return
    counts = np.rint((timeline.end - timeline.start)[chosen] / step_s).astype(np.intp) + 1
    firsts = np.cumsum(counts) - counts
    owner = np.repeat(chosen, counts)
    times = timeline.start[owner] + step_s * (np.arange(len(owner)) - np.repeat(firsts, counts))
    seen = view(timeline.propagator, timeline.target_fixed_km[owner], times)

    def above(angles: Floats, limit: float | Sequence[float | None] | None, fault: str) -> Faults:
        worst = np.maximum.reduceat(angles, firsts)
        limits = np.broadcast_to(np.array(limit, dtype=float), worst.shape)  # None turns into NaN, which never binds.
        for k in np.flatnonzero(worst > limits + ANGLE_TOLERANCE_DEG):
            yield chosen[k], fault.format(f"{worst[k]:.3f}°", f"{limits[k]:g}°")

    def below(angles: Floats, limit: float, tolerance_deg: float, fault: str) -> Faults:
        worst = np.minimum.reduceat(angles, firsts)
        for k in np.flatnonzero(worst < limit - tolerance_deg):
            yield chosen[k], fault.format(f"{worst[k]:.3f}°", f"{limit:g}°")

    for k in np.flatnonzero(~np.logical_and.reduceat(seen.elevation_deg > 0, firsts)):
        yield chosen[k], "has its target below the horizon"
    pointing, off_nadir = timeline.satellite.pointing, seen.off_nadir_deg
    asked = [timeline.requests[i].max_off_nadir_deg for i in chosen]
    yield from above(np.abs(seen.roll_deg), pointing.max_roll_deg, "rolls {}, beyond the satellite's limit of {}")
    yield from above(np.abs(seen.pitch_deg), pointing.max_pitch_deg, "pitches {}, beyond the satellite's limit of {}")
    yield from above(off_nadir, pointing.max_off_nadir_deg, "points {} off nadir, beyond the satellite's limit of {}")
    yield from above(off_nadir, asked, "points {} off nadir, beyond the request's limit of {}")
    if least := pointing.min_off_nadir_deg:
        yield from below(off_nadir, least, ANGLE_TOLERANCE_DEG, "points {} off nadir; the satellite needs at least {}")
    if (least := timeline.satellite.min_sun_elevation_deg) is not None:
        sun = elevation_deg(sun_teme(times), rotate_about_pole(timeline.up_fixed[owner], gmst_rad(times)))
        yield from below(sun, least, _SUN_TOLERANCE_DEG, "has the Sun at {}; the satellite needs at least {}")
