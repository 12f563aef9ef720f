"""What KML, KMZ, GeoJSON and workbooks hold besides plain rows."""

import io
import json

import openpyxl
import pytest

from samples import feature, geojson, kml, workbook, zipped
from skyroster import InputError
from skyroster.io.containers import read_table

POINT = "<Point><coordinates>10,50</coordinates></Point>"


def link(address):
    return f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"


def merged(rows, *areas):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Sheet=rows)))
    for area in areas:
        book.active.merge_cells(area)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_every_layer_of_a_kmz_is_read_and_outside_links_are_named(read):
    members = {
        "layers/a b.KML": kml(f"<name>A</name>{POINT}"),
        "main.kml": f"<kml>{link('layers/a%20b.KML')}{link('https://example.invalid/live.kml')}</kml>",
        "__MACOSX/._main.kml": "\0",
        "unlinked.kml": kml(f"<name>B</name>{POINT}"),
    }
    assert {each.name for each in read.targets(zipped(members))} == {"A", "B"}
    assert "not followed: 'https://example.invalid/live.kml'." in read.warnings


def test_a_placemark_has_its_own_time_span_or_else_its_folders(read):
    def span(day):
        return f"<TimeSpan><begin>2026-07-{day}</begin><end>2026-07-{day}</end></TimeSpan>"

    content = kml(span(10) + POINT, f"<LookAt>{span(25)}</LookAt>{POINT}").replace("<Folder>", "<Folder>" + span(20))
    assert [(each.earliest.day, each.latest.day) for each in read.targets(content)] == [(10, 11), (20, 21)]


def test_a_time_stamp_is_no_window_but_is_warned_of(read):
    assert read.targets(kml(f"<TimeStamp><when>2026-07-01</when></TimeStamp>{POINT}"))[0].earliest is None
    assert "'TimeStamp' is not used" in read.warnings


@pytest.mark.parametrize(
    ("mode", "alt_m"), [(None, 0), ("clampToGround", 0), ("relativeToGround", 0), ("absolute", 900)]
)
def test_only_an_absolute_height_is_the_grounds(read, mode, alt_m):
    stated = f"<altitudeMode>{mode}</altitudeMode>" if mode else ""
    assert read.targets(kml(f"<Point>{stated}<coordinates>10,50,900</coordinates></Point>"))[0].alt_m == alt_m


@pytest.mark.parametrize(
    "description",
    [
        "<![CDATA[<table>\n<tr><th colspan=2>Site</th></tr>\n<tr>\n<th>MW</th>\n<td><b>70</b></td>\n</tr></table>]]>",
        "<table><tr><td>MW</td><td>70</td></tr></table>",
        "&lt;b&gt;MW:&lt;/b&gt; 70&lt;br&gt;Owner: none",
        "Owner = none\nMW = 70",
        "<![CDATA[<table><tr><th>a</th><th>b</th><th>MW</th></tr><tr><td>1</td><td>2</td><td>70</td></tr></table>]]>",
    ],
)
def test_attributes_in_a_description_are_columns(read, description):
    assert read.targets(kml(f"<description>{description}</description>{POINT}"), {"value": "MW"})[0].value == 70


def test_slips_that_map_programs_forgive_are_forgiven(read):
    content = kml(f'<name xsi:type="x">Salt &amp; Pepper & Caf&eacute;</name><gx:balloonVisibility/>{POINT}')
    assert read.targets(content)[0].name == "Salt & Pepper & Café"


def test_a_feature_without_a_geometry_falls_back_on_its_properties(read):
    bare = {"type": "Feature", "geometry": None}
    content = geojson(feature([2, 1], lat=9, lon=9), bare | {"properties": {"lat": 3, "lon": 4}}, bare)
    assert [(each.lat_deg, each.lon_deg) for each in read.targets(content)] == [(1, 2), (3, 4)]
    assert "without a position: feature 3" in read.warnings


@pytest.mark.parametrize(
    "content",
    [
        geojson(feature([10, 50]), crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::4258"}}),
        geojson(feature([1113194.91, 6446275.84]), crs={"type": "EPSG", "properties": {"code": 3857}}),
        json.dumps(
            {"spatialReference": {"wkid": 4326}, "features": [{"attributes": {}, "geometry": {"x": 10, "y": 50}}]}
        ),
    ],
)
def test_a_declared_system_is_turned_into_wgs84(read, content):
    [request] = read.targets(content)
    assert (request.lat_deg, request.lon_deg) == pytest.approx((50, 10), abs=1e-6)


def test_kml_shapes_become_geojson_geometries(read):
    def ring(size):
        return f"<LinearRing><coordinates>0,0,5 {size}, 0,5\n0,{size},5 0,0,5</coordinates></LinearRing>"

    polygon = (
        f"<Polygon><innerBoundaryIs>{ring(1)}</innerBoundaryIs><outerBoundaryIs>{ring(4)}</outerBoundaryIs></Polygon>"
    )
    [row] = read_table(read.source_of(kml(f"<MultiGeometry>{polygon}</MultiGeometry>")), None).rows
    assert row.geometry == {"type": "Polygon", "coordinates": [[[0, 0], [n, 0], [0, n], [0, 0]] for n in (4, 1)]}


def test_a_group_of_points_is_refused(read):
    with pytest.raises(InputError, match="feature 1: is a group of points"):
        read.targets(geojson(feature([[1, 2], [3, 4]], "MultiPoint")))


def test_a_merged_cell_counts_in_each_of_its_rows_and_columns(read):
    rows = [
        ["Sites by latitude and longitude"],
        ["name", "lat", "lon", "value", "start", "end"],
        ["A", 1, 2, 7, "2026-07-01"],
        ["B", 3, 4],
        ["Checked on Monday"],
    ]
    requests = read.targets(merged(rows, "A1:F1", "D3:D4", "E3:F4", "A5:F5"))
    assert [(each.value, each.earliest.day, each.latest.day) for each in requests] == [(7, 1, 2)] * 2


def test_a_merged_header_may_span_the_parts_of_a_coordinate(read):
    rows = [
        ["name", "Latitude", None, None, "Longitude"],
        [None, *["deg", "min", "sec"] * 2],
        ["A", 33, 30, 0, -70, 45, 0],
    ]
    [request] = read.targets(merged(rows, "A1:A2", "B1:D1", "E1:G1"))
    assert (request.lat_deg, request.lon_deg) == (33.5, -70.75)
