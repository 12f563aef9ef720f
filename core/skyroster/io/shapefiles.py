"""Zipped shapefiles, read as GeoJSON."""

import codecs
import io
import logging
import re
import warnings
from collections.abc import Iterator
from datetime import date
from typing import Any

from skyroster.io.crs import as_lists, to_wgs84
from skyroster.io.source import Source
from skyroster.model.faults import show

_SUFFIXES = ("shp", "shx", "dbf", "prj", "cpg")
# A .dbf without a .cpg may name its code page by this byte of its header.
_LANGUAGE_AT = 29
_LANGUAGES = {0x13: "cp932", 0x4D: "gbk", 0x4E: "cp949", 0x4F: "cp950", 0x65: "cp866", 0xC8: "cp1250", 0xC9: "cp1251"}


def holds_shapefile(source: Source) -> bool:
    return source.zipped and bool(_layers(source))


def read_shapefiles(source: Source) -> dict[str, Any]:
    """All the shapefiles in an archive, as one FeatureCollection in WGS 84."""
    features: list[dict[str, Any]] = []
    for name, parts in _layers(source).items():
        try:
            features += _features(source, name, parts)
        except ValueError as error:
            raise source.error(f"{show(name)}: {error}") from None
    return {"type": "FeatureCollection", "features": features}


def _layers(source: Source) -> dict[str, dict[str, bytes]]:
    """Each shapefile's parts, by suffix."""
    with source.archive() as archive:
        # macOS adds a hidden twin of each file.
        names = {name.lower(): name for name in archive.namelist() if not re.search(r"(^|/)\._", name)}
        return {
            name: {suffix: archive.read(names[key[:-3] + suffix]) for suffix in _SUFFIXES if key[:-3] + suffix in names}
            for key, name in sorted(names.items())
            if key.endswith(".shp")
        }


def _features(source: Source, name: str, parts: dict[str, bytes]) -> Iterator[dict[str, Any]]:
    system = parts.get("prj", b"").decode("utf-8-sig", "replace").strip()
    convert = to_wgs84(system or "OGC:CRS84")
    if not system:
        source.warn(f"{show(name)} has no .prj, so its coordinates are taken as WGS 84 longitude and latitude")
    if "dbf" not in parts:
        source.warn(f"{show(name)} has no .dbf, so its shapes have no names or values")
    rows = _rows(parts, _encoding(source, name, parts))
    for geometry, record in rows:
        properties = {key: value.isoformat() if isinstance(value, date) else value for key, value in record.items()}
        yield {"type": "Feature", "properties": properties, "geometry": geometry and convert(geometry)}


def _rows(parts: dict[str, bytes], encoding: str) -> list[tuple[dict[str, Any] | None, dict[str, Any]]]:
    """Each shape with its attributes, less those marked as deleted."""
    import shapefile

    damaged = "the shapefile is damaged or cut short. Export it again"
    if 2 * int.from_bytes(parts["shp"][24:28]) > len(parts["shp"]):
        raise ValueError(damaged)
    logging.getLogger(shapefile.__name__).setLevel(logging.ERROR)  # It reports each ring that it mends.
    try:
        with warnings.catch_warnings(action="ignore"):
            files = {suffix: io.BytesIO(parts[suffix]) for suffix in ("shp", "shx", "dbf") if suffix in parts}
            reader = shapefile.Reader(encoding=encoding, **files)
            shapes = [as_lists(each.__geo_interface__) if each.points else None for each in reader.iterShapes()]
            records = list(reader.iterRecords(deleted_as_None=True)) if "dbf" in parts else None
    except Exception as error:  # pyshp raises errors of every type on a damaged file.
        if isinstance(error, UnicodeError) or "decode" in str(error):
            raise ValueError(f"its attributes are not {encoding} text. Give --encoding") from None
        raise ValueError(damaged) from None
    if records is None:
        return [(shape, {}) for shape in shapes]
    if len(records) != len(shapes):
        raise ValueError(f"it has {len(shapes):,} shapes but {len(records):,} rows of attributes. Export it again")
    return [(shape, record.as_dict()) for shape, record in zip(shapes, records, strict=True) if record is not None]


def _encoding(source: Source, name: str, parts: dict[str, bytes]) -> str:
    table = parts.get("dbf", b"")
    if stated := source.encoding or parts.get("cpg", b"").decode("utf-8-sig", "replace").strip():
        # A .cpg may hold "UTF-8", "1251", "ANSI 1251" or "88591".
        spelled = re.sub(r"^(?:ansi|oem)?\s*(?=\d+$)", "cp", re.sub(r"^8859-?", "iso8859-", stated), flags=re.I)
        try:
            return codecs.lookup(spelled).name
        except (LookupError, ValueError):
            raise ValueError(f"the encoding {show(stated)} is unknown. Give --encoding, such as cp1251") from None
    if len(table) > _LANGUAGE_AT and table[_LANGUAGE_AT] in _LANGUAGES:
        return _LANGUAGES[table[_LANGUAGE_AT]]
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeError:
        source.warn(f"{show(name)} has no .cpg and is not UTF-8, so read as Windows-1252. If wrong, give --encoding")
        return "cp1252"
    return "utf-8"
