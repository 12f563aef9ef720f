"""What off-nadir angle and cloud leave of a look's value (rule 8)."""

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.aims import Aims, Faults
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG
from skyroster.check.timeline import numbers
from skyroster.model.scenario import Request


def covers(aims: Aims) -> Floats:
    """The cloud that is in each look's way."""
    if not aims.satellite.needs_clear_sky:
        return np.zeros(len(aims.requests))
    return np.array(list(map(_cover, aims.requests, aims.looks.start.tolist())), float)


def factors(aims: Aims, cover: Floats) -> tuple[Floats, Floats, Floats]:
    """Each look's factor; then the least and the most that it could be, were its angle rounded otherwise."""
    tiers = aims.satellite.quality
    kept = np.array([tier.factor for tier in tiers] or [1.0])
    angles = np.fmax(0, aims.most(aims.seen.off_nadir_deg)) + ANGLE_TOLERANCE_DEG * np.array([[0], [1], [-1]])
    exact, least, most = kept[np.searchsorted([tier.from_deg for tier in tiers[1:]], angles, "right")] * (1 - cover)
    return exact, least, most


def cloud_faults(aims: Aims, cover: Floats) -> Faults:
    most = numbers([request.max_cloud for request in aims.requests])
    for k in aims.where(cover > most):
        yield k, f"has a cloud cover of {cover[k]:g}, beyond the request's limit of {most[k]:g}"


def _cover(request: Request, start: float) -> float:
    cover = request.cloud[0].cover if request.cloud else 0.0
    for entry in request.cloud[1:]:
        if entry.start.timestamp() > start:
            break
        cover = entry.cover
    return cover
