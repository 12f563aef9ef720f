"""WKT cells, zipped shapefiles and their coordinate systems."""

import io
import zipfile
from datetime import date

import numpy as np
import pyproj
import pytest
import shapefile

from skyroster.errors import InputError
from skyroster.io.crs import to_wgs84
from skyroster.io.shapefiles import holds_shapefile, read_shapefiles
from skyroster.io.source import Source
from skyroster.io.wkt import is_wkt, read_wkt

SHELL, HOLE = [[8, 47], [8, 48], [9, 48], [9, 47], [8, 47]], [[8.2, 47.2], [8.6, 47.2], [8.6, 47.6], [8.2, 47.2]]


def esri(code):
    return pyproj.CRS(code).to_wkt("WKT1_ESRI").encode()


def layer(*polygons, name="Zürich", encoding="utf-8", **others):
    files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(encoding=encoding, **files) as writer:
        writer.field("name", "C")
        writer.field("value", "N")
        writer.field("latest", "D")
        for number, rings in enumerate(polygons or [[SHELL, HOLE]], 1):
            writer.poly(rings)
            writer.record(name, number, date(2026, 3, 31))
    return {suffix: file.getvalue() for suffix, file in files.items()} | {"prj": esri(4326)} | others


@pytest.fixture
def zipped(tmp_path):
    def source(**layers):
        with zipfile.ZipFile(tmp_path / "areas.zip", "w") as archive:
            for stem, parts in layers.items():
                archive.writestr(f"__MACOSX/maps/._{stem}.shp", b"other")
                for suffix, data in parts.items():
                    if data is not None:
                        archive.writestr(f"maps/{stem}.{suffix.upper()}", data)
        return Source(tmp_path / "areas.zip")

    return source


@pytest.mark.parametrize(
    ("text", "kind", "coordinates"),
    [
        ("POINT (8.5 47.4)", "Point", [8.5, 47.4]),
        ("point z(8 47 400)", "Point", [8, 47, 400]),
        ("POINT M (8 47 400)", "Point", [8, 47]),
        (" SRID=4326;LINESTRING(8 47,\n9 48) ", "LineString", [[8, 47], [9, 48]]),
        ("POLYGON ((8 47, 8 48, 9 48, 9 47))", "Polygon", [SHELL]),
    ],
)
def test_wkt_is_read(text, kind, coordinates):
    assert is_wkt(text)
    assert read_wkt(text) == {"type": kind, "coordinates": coordinates}


def test_a_name_is_not_wkt():
    assert not any(map(is_wkt, ["Point Reyes", "Polygon", "Point Reyes (CA)", ""]))


def test_wkt_is_converted_from_the_system_that_it_names():
    # Zone 32's central meridian is 9° E, at an easting of 500 km.
    assert read_wkt("SRID=32632;POINT(500000 0)")["coordinates"] == pytest.approx([9, 0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("POLYGON ((8 47, 8 48, 9 4", "cut short"),
        ("POLYGON ((8 47, 8 north, 9 48))", "not valid WKT"),
        ("LINESTRING (8 47)", "not valid WKT"),
        ("POLYGON EMPTY", "no coordinates"),
        ("CIRCULARSTRING (0 0, 1 1, 2 0)", "curves"),
        ("SRID=999999;POINT(1 2)", "no known map"),
        ("SRID=32632;LINESTRING(0 0, 1e30 0)", "do not fit"),
        ("GEOMETRYCOLLECTION(" * 5000 + "POINT(1 2)" + ")" * 5000, "not WKT"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_wkt_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        read_wkt(text)


def test_an_edge_stays_where_its_map_draws_it():
    past_the_pole = {"type": "LineString", "coordinates": [[-1e6, 1e5], [1e6, 1e5]]}
    latitudes = np.array(to_wgs84("EPSG:3031")(past_the_pole)["coordinates"])[:, 1]
    assert latitudes.min() == pytest.approx(-89.08, abs=0.01)


def test_a_shapefile_gives_its_holes_and_attributes(zipped):
    source = zipped(parks=layer())
    assert holds_shapefile(source)
    [feature] = read_shapefiles(source)["features"]
    assert feature["properties"] == {"name": "Zürich", "value": 1, "latest": "2026-03-31"}
    assert [sorted(ring[1:]) for ring in feature["geometry"]["coordinates"]] == [sorted(SHELL[1:]), sorted(HOLE[1:])]
    assert not source.warnings


def test_each_shapefile_in_a_zip_is_read_in_its_own_system(zipped):
    metres = [[500_000, 0], [500_000, 1000], [501_000, 1000], [500_000, 0]]
    first, second = read_shapefiles(zipped(a=layer([metres], prj=esri(32632)), b=layer()))["features"]
    assert first["geometry"]["coordinates"][0][0] == pytest.approx([9, 0])
    assert second["geometry"]["coordinates"][0][0] == [8, 47]


@pytest.mark.parametrize(
    ("name", "encoding", "cpg"),
    [("Москва", "cp1251", b"ANSI 1251"), ("长沙", "gbk", b"936\r\n"), ("Zürich", "latin1", b"88591")],
)
def test_the_code_page_is_followed(zipped, name, encoding, cpg):
    [feature] = read_shapefiles(zipped(a=layer(name=name, encoding=encoding, cpg=cpg)))["features"]
    assert feature["properties"]["name"] == name


@pytest.mark.parametrize("parts", [{"prj": None}, {"dbf": None}, {"encoding": "cp1252"}])
def test_a_guess_for_a_missing_part_is_warned_of(zipped, parts):
    source = zipped(a=layer(**parts))
    assert len(read_shapefiles(source)["features"]) == len(source.warnings) == 1


def test_a_deleted_row_takes_its_own_shape_with_it(zipped):
    parts = layer([HOLE[::-1]], [SHELL])
    table = bytearray(parts["dbf"])
    table[int.from_bytes(table[8:10], "little")] = ord("*")
    [feature] = read_shapefiles(zipped(a=parts | {"dbf": bytes(table)}))["features"]
    assert (feature["properties"]["value"], feature["geometry"]["coordinates"][0][0]) == (2, [8, 47])


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"shp": layer()["shp"][:150]}, "damaged"),
        ({"dbf": b"junk"}, "damaged"),
        ({"dbf": layer([SHELL], [SHELL])["dbf"]}, "2 rows"),
        ({"prj": b"somewhere"}, "no known map"),
        ({"cpg": b"runes"}, "--encoding"),
        ({"cpg": b"UTF-8", "encoding": "cp1252"}, "--encoding"),
    ],
)
def test_a_bad_shapefile_is_refused(zipped, parts, words):
    with pytest.raises(InputError, match=f"areas.zip: 'maps/a.SHP': .*{words}"):
        read_shapefiles(zipped(a=layer(**parts)))


def test_a_bare_shp_is_to_be_zipped(tmp_path):
    (tmp_path / "a.shp").write_bytes(layer()["shp"])
    with pytest.raises(InputError, match="Zip it"):
        Source(tmp_path / "a.shp")
