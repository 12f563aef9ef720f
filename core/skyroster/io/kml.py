"""Rows from the placemarks of KML and KMZ files."""

import html
import posixpath
import re
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from skyroster.io import cells
from skyroster.io.crs import Geometry
from skyroster.io.geojson import numbered
from skyroster.io.source import Source
from skyroster.io.tables import Row
from skyroster.model.faults import listing, show

_TIMES = {"timespan/begin": "TimeSpan begin", "timespan/end": "TimeSpan end", "timestamp/when": "TimeStamp"}
_SHAPES = ("point", "linestring", "linearring", "polygon", "multigeometry", "track", "multitrack", "model")


def kmz_members(source: Source) -> dict[str, bytes]:
    """All the KML files of an archive, those at its top first."""
    with source.archive() as archive:
        # macOS adds a hidden twin of each file.
        names = [name for name in archive.namelist() if re.search(r"(^|/)(?!\._)[^/]*\.kml$", name, re.IGNORECASE)]
        return {name: archive.read(name) for name in sorted(names, key=lambda name: name.count("/"))}


def from_kml(source: Source, documents: dict[str, str]) -> Iterator[Row]:
    """`documents` holds the text of each KML file, by its name in the archive."""
    outside = []
    for name, text in documents.items():
        root = source.xml(text)
        if root.tag not in ("kml", "document", "folder", "placemark"):
            raise source.error(f"this XML is {show(root.tag)}, not KML. Export it as KML, GeoJSON or CSV")
        for link in root.iter("networklink"):
            address = (link.findtext(".//href") or "").strip()
            path = unquote(address).replace("\\", "/")
            if not {posixpath.normpath(posixpath.join(base, path)) for base in ("", posixpath.dirname(name))} & {
                *documents
            }:
                outside.append(show(address))
        for number, (placemark, times) in enumerate(_placemarks(root, {}), 1):
            label = (placemark.findtext("name") or "").strip()
            place = numbered(f"{name}, placemark" if len(documents) > 1 else "placemark", number, label)
            try:
                yield Row(place, _cells(placemark, label) | times, _geometry(placemark))
            except ValueError as error:
                source.fault(place, str(error))
    if outside:
        source.warn(f"its network links are not followed: {listing(outside)}")


def _placemarks(element: Element, inherited: dict[str, str]) -> Iterator[tuple[Element, dict[str, str]]]:
    """Each placemark with its times, which are those of its folder unless it has its own."""
    own = {header: text for path, header in _TIMES.items() if (text := element.findtext(path))}
    if element.tag == "placemark":
        yield element, own or inherited
    else:
        for child in element:
            yield from _placemarks(child, own or inherited)


def _cells(placemark: Element, name: str) -> dict[str, object]:
    own: dict[str, object] = {data.get("name", ""): data.findtext("value") for data in placemark.iter("data")}
    own |= {data.get("name", ""): data.text for data in placemark.iter("simpledata")}
    own |= {tag.tag: tag.text for tag in placemark.iterfind("extendeddata/*") if not len(tag) and tag.tag != "data"}
    if name:
        own = {key: cell for key, cell in own.items() if key.lower() != "name"} | {"name": name}
    taken = {key.lower() for key in own}
    return own | {key: cell for key, cell in _described(placemark).items() if key.lower() not in taken}


def _described(placemark: Element) -> dict[str, str]:
    """The attributes that GIS programs put in a description: as an HTML table, or as lines of "key: value"."""
    description = placemark.find("description")
    markup = "" if description is None else _markup(description)[:100_000]
    if re.search(r"(?i)<t[dh]\b", markup):
        markup = " ".join(markup.split())
    markup = re.sub(r"(?i)</t[dh]\s*>", "\t", re.sub(r"(?i)</?(tr|br|p|li|div|table)\b[^<>]*>", "\n", markup))
    lines = [line.strip(" ") for line in html.unescape(re.sub(r"<[^<>]*>", "", markup)).split("\n") if line.strip()]
    rows = [[cell.strip() for cell in line.split("\t")[:-1]] for line in lines if line.endswith("\t")]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]) > 2:
        return dict(zip(*rows, strict=True))
    pairs = [row for row in rows if len(row) == 2]
    pairs += [
        list(found.groups()) for line in lines if (found := re.fullmatch(r"([\w ()/]{1,40})(?:: | ?= ?)(.+)", line))
    ]
    return {key.strip(" :"): cell for key, cell in pairs}


def _markup(element: Element) -> str:
    """An element's content as HTML, whether it was quoted or written as XML."""
    inner = (f"<{child.tag}>{_markup(child)}</{child.tag}>{child.tail or ''}" for child in element)
    return (element.text or "") + "".join(inner)


def _geometry(element: Element) -> Geometry | None:
    """That of a placemark, or of a group of shapes."""
    shapes = [shape for child in element if child.tag in _SHAPES and (shape := _shape(child))]
    return {"type": "GeometryCollection", "geometries": shapes} if len(shapes) > 1 else next(iter(shapes), None)


def _shape(element: Element) -> Geometry | None:
    match element.tag:
        case "multigeometry" | "multitrack":
            return _geometry(element)
        case "model":
            location = [(element.findtext(f"location/{axis}") or "").strip() for axis in ("longitude", "latitude")]
            return {"type": "Point", "coordinates": location}
        case "point":
            position = [part.strip() for part in (element.findtext("coordinates") or "").split(",")]
            if position == [""]:
                return None
            if len(position) not in (2, 3) or any(len(part.split()) > 1 for part in position):
                raise ValueError("needs a Point with the coordinates longitude,latitude")
            # In every other mode the height is ignored, or is that of the icon above the ground.
            is_absolute = (element.findtext("altitudemode") or "").strip().lower() == "absolute"
            return {"type": "Point", "coordinates": position if is_absolute else position[:2]}
        case "track":
            points = [_numbers((coord.text or "").split()) for coord in element.iter("coord")]
            return {"type": "LineString", "coordinates": points}
        case "linestring":
            return {"type": "LineString", "coordinates": _points(element)}
        case "linearring":
            return {"type": "Polygon", "coordinates": [_points(element)]}
    rings = [*element.iterfind("outerboundaryis/linearring"), *element.iterfind("innerboundaryis/linearring")]
    return {"type": "Polygon", "coordinates": [_points(ring) for ring in rings]}


def _points(element: Element) -> list[list[float]]:
    text = re.sub(" ?, ?", ",", " ".join((element.findtext("coordinates") or "").split()))
    return [_numbers(point.split(",")) for point in text.split()]


def _numbers(point: list[str]) -> list[float]:
    if len(point) not in (2, 3):
        raise ValueError(f"{show(','.join(point))} must be longitude,latitude, with a space before the next point")
    return [cells.number(part, small=True) for part in point[:2]]
