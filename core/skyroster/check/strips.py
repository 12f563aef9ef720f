"""Where a look aims at each of its moments (rule 10). A point is a strip of no length."""

from collections.abc import Sequence

import numpy as np

from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Floats
from skyroster.check.draft import Mask, Rows
from skyroster.model.scenario import Request


def aim_points(requests: Sequence[Request], backwards: Mask, look: Rows, elapsed: Floats) -> tuple[Floats, Floats]:
    """As `site_fixed`, for moments that are each the share `elapsed` of the way through the look numbered `look`."""
    lat, lon, alt_m = np.array([(r.lat_deg, r.lon_deg, r.alt_m) for r in requests]).reshape(-1, 3).T
    if not any(request.strip for request in requests):
        place, up = site_fixed(lat, lon, alt_m)
        return place.take(look, axis=0), up.take(look, axis=0)
    ends = [(r.strip.to_lat_deg, r.strip.to_lon_deg) if r.strip else (r.lat_deg, r.lon_deg) for r in requests]
    to_lat, to_lon = np.transpose(ends)
    north_deg, east_deg = to_lat - lat, (to_lon - lon + 180) % 360 - 180
    along = np.where(backwards[look], 1 - elapsed, elapsed)
    return site_fixed(lat[look] + along * north_deg[look], lon[look] + along * east_deg[look], alt_m[look])
