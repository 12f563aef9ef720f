"""Whether there is time to turn to each look (rule 4)."""

import math

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.aims import Aims, Faults
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG

_STEP_EDGES_DEG = np.array([15.0, 40.0, 60.0])
_STEP_TIMES_S = np.array([5.0, 10.0, 15.0, 20.0])


def slew_times_s(aims: Aims) -> Floats:
    """The time to turn to each look from the one before it, and to the first from nadir."""
    slew, starts, ends = aims.satellite.slew, aims.at_start, aims.at_end
    if slew.stepped:
        roll = starts.roll_deg - np.append(0.0, ends.roll_deg[:-1])
        pitch = starts.pitch_deg - np.append(0.0, ends.pitch_deg[:-1])
        alpha = _forgiven(np.maximum(np.abs(roll), np.abs(pitch)))
        step_s: Floats = _STEP_TIMES_S[np.searchsorted(_STEP_EDGES_DEG, alpha)]
        return alpha / slew.stepped.rate_deg_s + step_s  # Equation (9).
    assert slew.trapezoid
    rate, accel = slew.trapezoid.rate_deg_s, slew.trapezoid.accel_deg_s2
    chord = np.linalg.norm(starts.sight - np.hstack([starts.nadir[:, :1], ends.sight[:, :-1]]), axis=0)
    theta = _forgiven(np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))))
    turning_s = np.where(theta <= rate**2 / accel, 2 * np.sqrt(theta / accel), theta / rate + rate / accel)
    return turning_s + slew.trapezoid.settle_s


def slew_faults(aims: Aims, slew_s: Floats) -> Faults:
    free_s = aims.looks.start - np.append(aims.timeline.begin, aims.looks.end[:-1])
    for k in aims.where(free_s < slew_s):
        origin = f"the look at {aims.requests[k - 1].id}" if k else "nadir"
        if free_s[k] >= 0:
            needed_s = math.ceil(slew_s[k] * 100) / 100
            yield k, f"needs {needed_s:.2f} s to slew from {origin}, and has {free_s[k]:g} s"
        elif k:
            yield k, f"overlaps {origin}"
    # No turn can be worked out from a look whose request is gone, but it still takes its time.
    every = aims.timeline.looks
    gone = every.take(~aims.known & (every.end > aims.timeline.now) & (every.start < aims.timeline.now))
    for request_id, end in zip(gone.request_id, gone.end, strict=True):
        for k in aims.where(aims.looks.start < end):
            yield k, f"overlaps the look at {request_id}"


def _forgiven(turn_deg: Floats) -> Floats:
    # `fmax` makes an unknown turn, from history on an orbit that has since decayed, no turn at all.
    return np.fmax(0.0, turn_deg - ANGLE_TOLERANCE_DEG)
