"""Whether each look is at a time, and within the limits, at which it can be taken (rule 3)."""

import numpy as np

from skyroster.check.aims import Aims, Faults
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG
from skyroster.check.timeline import numbers, unix
from skyroster.check.words import clock

SUN_TOLERANCE_DEG = 0.05
"""Short series for the Sun differ by about 0.01°."""


def time_faults(aims: Aims) -> Faults:
    """History has only to lie on the grid."""
    timeline, start, end = aims.timeline, aims.looks.start, aims.looks.end
    for k in np.flatnonzero(aims.off_grid):
        yield k, f"is off the {timeline.step_s} s grid that starts with the horizon"
    for k in np.flatnonzero(aims.wrong_length):
        yield k, f"lasts {end[k] - start[k]:g} s, not {aims.due_length_s[k]:g} s"
    for k in aims.where((start < timeline.begin) | (end > timeline.end)):
        yield k, "is not inside the horizon"
    earliest, latest = unix(r.earliest for r in aims.requests), unix(r.latest for r in aims.requests)
    for k in aims.where(start < earliest):
        yield k, f"starts before the request's earliest time, {clock(earliest[k])}"
    for k in aims.where(end > latest):
        yield k, f"ends after the request's latest time, {clock(latest[k])}"
    for span in aims.satellite.unavailable:
        down, up = span.start.timestamp(), span.end.timestamp()
        for k in aims.where((start < up) & (end > down)):
            yield k, f"comes while the satellite is unavailable, from {clock(down)} to {clock(up)}"
    for k in aims.where(aims.looks.failed):
        yield k, "is marked as failed, which only history can be"


def pointing_faults(aims: Aims) -> Faults:
    seen, pointing, off_nadir = aims.seen, aims.satellite.pointing, aims.seen.off_nadir_deg
    for k in aims.where(aims.decayed):
        yield k, "comes after the satellite's orbit has decayed"
    for k in aims.where(~(aims.most(seen.incidence_deg) < 90 + ANGLE_TOLERANCE_DEG) & ~aims.decayed):
        yield k, "has its target below the horizon"
    beyond, asked = "beyond the satellite's limit of {}", numbers([r.max_off_nadir_deg for r in aims.requests])
    yield from aims.above(np.abs(seen.roll_deg), pointing.max_roll_deg, "rolls {}, " + beyond)
    yield from aims.above(np.abs(seen.pitch_deg), pointing.max_pitch_deg, "pitches {}, " + beyond)
    yield from aims.above(off_nadir, pointing.max_off_nadir_deg, "points {} off nadir, " + beyond)
    yield from aims.above(off_nadir, asked, "points {} off nadir, beyond the request's limit of {}")
    needs, least_sun = "the satellite needs at least {}", aims.satellite.min_sun_elevation_deg
    yield from aims.below(off_nadir, pointing.min_off_nadir_deg, "points {} off nadir; " + needs)
    yield from aims.below(seen.sun_elevation_deg, least_sun, "has the Sun at {}; " + needs, SUN_TOLERANCE_DEG)
