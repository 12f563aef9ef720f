"""Geometries in well-known text (WKT), as databases and GIS programs put them in a table's cell."""

import re
from functools import lru_cache

import numpy as np

from skyroster.io.crs import Geometry, as_lists, to_wgs84
from skyroster.model.faults import show

_KINDS = r"(?:multi)?(?:point|linestring|polygon|curve|surface)|geometrycollection|circularstring|c\w+(?:curve|polygon)"
_OPENING = re.compile(rf"\s*(?:srid=(\d+)\s*;\s*)?((?:{_KINDS})\s*(?:zm?|m)?\s*(?:\(|empty\b).*)", re.I | re.DOTALL)
_MAX_COLLECTIONS = 100  # GEOS reads nested collections by recursion.

_conversion = lru_cache(maxsize=16)(to_wgs84)


def is_wkt(text: str) -> bool:
    return _OPENING.match(text) is not None


def read_wkt(text: str) -> Geometry:
    """Longitude comes first, unless a leading `SRID=…;` names another system. Raises ValueError."""
    import shapely
    from shapely.errors import ShapelyError
    from shapely.geometry import mapping

    match = _OPENING.match(text)
    if match is None or text.lower().count("collection") > _MAX_COLLECTIONS:
        raise ValueError(f"{show(text)} is not WKT. Write it like POLYGON ((8 47, 9 47, 9 48, 8 47))")
    srid, body = match.groups()
    if re.search("curve|circular|surface", body, re.IGNORECASE):
        raise ValueError(f"{show(text)} has curves, which are not read. Export it as lines or polygons")
    if body.count("(") > body.count(")"):
        raise ValueError(f"{show(text)} lacks a closing bracket. Was it cut short, as Excel does with a long cell?")
    try:
        with np.errstate(all="ignore"):
            figure = shapely.from_wkt(body.strip(), on_invalid="fix") or shapely.from_wkt(body.strip())
    except (ShapelyError, UnicodeError) as error:
        reason = str(error).rpartition("Exception: ")[2].strip()[:100]
        raise ValueError(f"{show(text)} is not valid WKT ({reason}). Export it again") from None
    if figure.is_empty:
        raise ValueError(f"{show(text)} has no coordinates. Give it some, or remove it")
    if figure.has_m:  # A measure must not pass for a height.
        figure = shapely.from_wkb(shapely.to_wkb(figure, output_dimension=3 if figure.has_z else 2))
    geometry = as_lists(mapping(figure))
    return _conversion(f"EPSG:{srid}")(geometry) if srid and int(srid) not in (0, 4326) else geometry
