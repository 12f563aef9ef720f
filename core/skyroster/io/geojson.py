"""Rows from GeoJSON, from Esri's JSON for points, and from lists of plain records."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from skyroster.io.crs import Geometry, to_wgs84
from skyroster.io.source import Source
from skyroster.io.tables import Row
from skyroster.model.faults import show

_SHAPES = "Point MultiPoint LineString MultiLineString Polygon MultiPolygon GeometryCollection"
_BY_LOWER_CASE = {shape.lower(): shape for shape in _SHAPES.split()}


def from_json(source: Source, data: Any) -> Iterator[Row]:
    whole = _lower_keys(data)
    for number, item in enumerate(_items(source, data), 1):
        feature = _lower_keys(item)
        if not feature:
            source.fault(f"item {number}", f"must be a feature or a record, not {show(item)}")
            continue
        kind = str(feature.get("type")).strip().lower()
        if kind not in ("feature", *_BY_LOWER_CASE) and not feature.keys() & {"properties", "attributes"}:
            yield Row(f"item {number}", item)
            continue
        properties = feature.get("properties", feature.get("attributes"))
        properties = properties if isinstance(properties, dict) else {}
        known = _lower_keys(properties)
        place = numbered("feature", number, known.get("name", feature.get("id")))
        own_id = {"id": feature["id"]} if "id" in feature and known.get("id") is None else {}
        given = feature if kind in _BY_LOWER_CASE else feature.get("geometry")
        try:
            convert = _conversion(_system(_lower_keys(given)) or _system(feature) or _system(whole))
        except ValueError as error:
            raise source.error(str(error)) from None
        try:
            geometry = tidied(given)
            yield Row(place, properties | own_id, geometry and convert(geometry))
        except ValueError as error:
            source.fault(place, str(error))


def _items(source: Source, data: Any) -> list[Any]:
    whole = _lower_keys(data)
    if "horizon" in whole:
        raise source.error("this is a scenario. Give a table, or a FeatureCollection")
    if whole.get("type") == "Topology":
        raise source.error("this is TopoJSON. Export it as GeoJSON")
    lists = [each for each in whole.values() if isinstance(each, list) and each and isinstance(each[0], dict)]
    if whole:
        data = whole.get("features", lists[0] if len(lists) == 1 and "type" not in whole else [data])
    if not isinstance(data, list):
        raise source.error("this JSON is not GeoJSON. Give a FeatureCollection")
    return data


def tidied(given: object) -> Geometry | None:
    """A geometry with its keys and type in their usual spelling, or None if it is empty. Raises ValueError."""
    geometry = _lower_keys(given)
    if {"x", "y"} <= geometry.keys():
        return {"type": "Point", "coordinates": [geometry[axis] for axis in "xyz" if axis in geometry]}
    if not given:
        return None
    shape = _BY_LOWER_CASE.get(str(geometry.get("type")).strip().lower())
    member = "geometries" if shape == "GeometryCollection" else "coordinates"
    if shape is None or not isinstance(geometry.get(member) or [], list):
        raise ValueError('its geometry must be like {"type": "Point", "coordinates": [longitude, latitude]}')
    return {"type": shape, member: geometry[member]} if geometry.get(member) else None


def _system(holder: dict[str, Any]) -> str | None:
    """The coordinate reference system that an object declares."""
    crs = holder.get("crs", holder.get("spatialreference"))
    if isinstance(crs, dict):
        keys = _lower_keys(crs) | _lower_keys(_lower_keys(crs).get("properties"))
        crs = next((keys[key] for key in ("name", "code", "latestwkid", "wkid", "wkt", "href") if key in keys), None)
    return None if crs is None else f"EPSG:{crs}" if str(crs).isdigit() else str(crs)


@lru_cache(maxsize=16)
def _conversion(system: str | None) -> Callable[[Geometry], Geometry]:
    if system is None or re.search(r"(CRS:?84h?|\b4326|\b4979)$", system.strip(), re.IGNORECASE):
        return lambda geometry: geometry
    return to_wgs84(system)


def _lower_keys(item: object) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in item.items()} if isinstance(item, dict) else {}


def numbered(word: str, number: int, name: object) -> str:
    """The place of a feature."""
    return f"{word} {number} ({show(name)})" if name else f"{word} {number}"
