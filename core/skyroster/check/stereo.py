"""Whether looks make a stereo set (rule 9)."""

import math
from collections.abc import Sequence
from itertools import pairwise

from skyroster.check.geometry import ANGLE_TOLERANCE_DEG
from skyroster.check.surveys import Taken
from skyroster.model.scenario import STEREO_SPAN_S, Stereo


def stereo_shortfall(stereo: Stereo, looks: Sequence[Taken]) -> str | None:
    """Why these looks, which are in order of time, make no stereo set, if they don't."""
    if len(fleet := dict.fromkeys(look.satellite_id for look in looks)) > 1:
        return f"needs all its views from one satellite and has them from {' and '.join(fleet)}"
    if (span_s := looks[-1].start - looks[0].start) > STEREO_SPAN_S:
        return f"has its views {span_s:g} s apart, beyond the limit of {STEREO_SPAN_S} s"
    least, most = stereo.min_convergence_deg, stereo.max_convergence_deg
    for before, after in pairwise(looks):
        angle = convergence_deg(before, after)
        if not least - ANGLE_TOLERANCE_DEG <= angle <= most + ANGLE_TOLERANCE_DEG:
            return f"has a convergence of {angle:.3f}°, outside its range of {least:g}° to {most:g}°"
    return None


def convergence_deg(a: Taken, b: Taken) -> float:
    """Incidence and azimuth place the satellite in the target's sky, which is fixed to the Earth."""
    first, second, apart = map(math.radians, (a.incidence_deg, b.incidence_deg, a.azimuth_deg - b.azimuth_deg))
    haversine = math.sin((first - second) / 2) ** 2 + math.sin(first) * math.sin(second) * math.sin(apart / 2) ** 2
    return math.degrees(2 * math.asin(min(math.sqrt(haversine), 1)))
