"""Lines and polygons cut into strips. Shapely is loaded only when there is something to cut."""

from skyroster.io.areas.cutting import Area, Cutting, cut_areas

__all__ = ["Area", "Cutting", "cut_areas"]
