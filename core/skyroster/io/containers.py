"""Any file of places as a table, whatever holds it. The format is told from the content, not the name."""

from skyroster.files import parse_json
from skyroster.io import geojson, kml, tables
from skyroster.io.shapefiles import holds_shapefile, read_shapefiles
from skyroster.io.source import Source, is_json, is_xml
from skyroster.io.tables import Likeness, Table
from skyroster.io.workbooks import from_workbook


def read_table(source: Source, likeness: Likeness) -> Table | None:
    """None if it is a grid in which no row looks like a header."""
    if holds_shapefile(source):
        rows = geojson.from_json(source, read_shapefiles(source))
    elif source.zipped:
        if not (members := kml.kmz_members(source)):
            return from_workbook(source, likeness)
        rows = kml.from_kml(source, {name: source.text(data) for name, data in members.items()})
    elif is_xml(text := source.text()):
        rows = kml.from_kml(source, {"": text})
    elif is_json(text):
        rows = geojson.from_json(source, parse_json(text, source.path))
    else:
        return tables.from_text(source, text, likeness)
    return tables.from_records(source, rows)
