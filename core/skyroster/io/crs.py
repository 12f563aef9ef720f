"""Geometries in other coordinate reference systems, turned into WGS 84 longitude and latitude."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.model.faults import show

Geometry = Mapping[str, Any]
"""A geometry as GeoJSON writes it."""

_FIX = "Export it in WGS 84 (EPSG:4326)"
_LONGEST_EDGE_M = 10_000
_LONGEST_EXTENT_M = 1e8


def to_wgs84(crs_text: str) -> Callable[[Geometry], Geometry]:
    """The conversion from the system that a code or a .prj file names. Both steps raise ValueError."""
    import pyproj
    import shapely
    from shapely.errors import ShapelyError
    from shapely.geometry import mapping, shape

    try:
        crs = pyproj.CRS.from_user_input(crs_text.strip()).to_2d()
        transformer = pyproj.Transformer.from_crs(crs, "OGC:CRS84", always_xy=True)
    except pyproj.exceptions.ProjError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"its coordinates are in {show(crs_text.strip())}, which is no known map of Earth. {_FIX}")
    if crs.equals("OGC:CRS84", ignore_axis_order=True):
        return lambda geometry: geometry
    unit_m = crs.axis_info[0].unit_conversion_factor
    misfit = f"its coordinates do not fit {show(crs.name)}. {_FIX}"

    def moved(points: Floats) -> Floats:
        lon_lat = np.column_stack(transformer.transform(points[:, 0], points[:, 1]))
        if not np.isfinite(lon_lat).all():
            raise ValueError(misfit)
        return np.column_stack([lon_lat, points[:, 2:]])

    def convert(geometry: Geometry) -> Geometry:
        try:
            figure = shape(dict(geometry))
            if not (np.abs(shapely.get_coordinates(figure)) * unit_m < _LONGEST_EXTENT_M).all():
                raise ValueError
            if crs.is_projected and figure.length:  # An edge that is straight on the map is curved in degrees.
                figure = shapely.segmentize(figure, _LONGEST_EDGE_M / unit_m)
        except (ShapelyError, ValueError, TypeError, LookupError, AttributeError):
            raise ValueError(misfit) from None
        return as_lists(mapping(shapely.transform(figure, moved, include_z=figure.has_z)))

    return convert


def as_lists(geometry: Geometry) -> dict[str, Any]:
    """A library's geometry as it would be read from a GeoJSON file, with lists for tuples."""

    def listed(item: Any) -> Any:
        return [listed(each) for each in item] if isinstance(item, list | tuple) else item

    if "geometries" in geometry:
        return {"type": geometry["type"], "geometries": [as_lists(each) for each in geometry["geometries"]]}
    return {"type": geometry["type"], "coordinates": listed(geometry["coordinates"])}
