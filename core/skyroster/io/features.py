"""Points in GeoJSON and KML, as records: a feature's properties, with its position under the keys below."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from skyroster.io.source import Source
from skyroster.io.tables import Records
from skyroster.model.faults import show

POSITION = {"lon_deg": "geometry longitude", "lat_deg": "geometry latitude", "alt_m": "geometry height"}

_ONLY_POINTS = "but only single points can be imaged. Replace it with points, or remove it"
_KML_SHAPES = {"point": "Point", "polygon": "Polygon", "linestring": "LineString", "track": "Track", "model": "Model"}


def from_geojson(source: Source, data: Any) -> Records:
    if isinstance(data, dict):
        data = _lower_keys(data)
        crs = _lower_keys(_lower_keys(data.get("crs")).get("properties")).get("name")
        if isinstance(crs, str) and not re.search(r"(CRS:?84h?|\b4326|\b4979)$", crs.strip(), re.IGNORECASE):
            raise source.error(f"its coordinates are in {show(crs)}. Export it in WGS 84 (EPSG:4326)")
        data = data.get("features", [data] if "type" in data else None)
    if not isinstance(data, list):
        raise source.error("this JSON is not GeoJSON. Give a FeatureCollection of points")
    for number, item in enumerate(data, 1):
        feature = _lower_keys(item)
        if feature and not feature.keys() & {"geometry", "coordinates", "properties"}:
            yield f"item {number}", item  # A plain record, with latitude and longitude as keys.
            continue
        properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        known = _lower_keys(properties)
        place = _place("feature", number, known.get("name", feature.get("id")))
        geometry = _lower_keys(feature.get("geometry", feature))
        shape, position = geometry.get("type"), geometry.get("coordinates")
        kind = shape.strip().lower() if isinstance(shape, str) else None
        if kind == "multipoint" and isinstance(position, list) and len(position) == 1:
            kind, position = "point", position[0]
        if kind is None or kind == "feature":
            source.fault(place, "has no geometry. Give it a point, or remove it")
        elif kind != "point":
            source.fault(place, f"is a {show(shape)}, {_ONLY_POINTS}")
        elif not isinstance(position, list) or len(position) < 2:
            source.fault(place, "its coordinates must be [longitude, latitude]")
        else:
            own_id = {"id": feature["id"]} if "id" in feature and known.get("id") is None else {}
            yield place, {**properties, **own_id, **dict(zip(POSITION.values(), position, strict=False))}


def from_kml(source: Source, root: Element) -> Records:
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise source.error(f"this XML is {show(root.tag)}, not KML. Export the targets as KML, GeoJSON or CSV")
    if root.find(".//networklink") is not None:
        source.warn("its network links are not followed")
    for number, placemark in enumerate(root.iter("placemark"), 1):
        name = (placemark.findtext("name") or "").strip()
        place = _place("placemark", number, name)
        shapes = [_KML_SHAPES[element.tag] for element in placemark.iter() if element.tag in _KML_SHAPES]
        coordinates = placemark.findtext(".//point/coordinates") or ""
        position = [part.strip() for part in coordinates.split(",")]
        if shapes and shapes != ["Point"]:
            shape = next((shape for shape in shapes if shape != "Point"), "group of points")
            source.fault(place, f"is a {shape}, {_ONLY_POINTS}")
        elif len(position) not in (2, 3) or any(len(part.split()) > 1 for part in position):
            source.fault(place, "needs a Point with the coordinates longitude,latitude")
        else:
            record = {data.get("name", ""): data.findtext("value") for data in placemark.iter("data")}
            record |= {data.get("name", ""): data.text for data in placemark.iter("simpledata")}
            record |= {"name": name} if name else {}
            yield place, record | dict(zip(POSITION.values(), position, strict=False))


def _lower_keys(item: object) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in item.items()} if isinstance(item, dict) else {}


def _place(word: str, number: int, name: object) -> str:
    return f"{word} {number} ({show(name)})" if name else f"{word} {number}"
