import json
from datetime import UTC, datetime, time

import pytest

from samples import CSV, GEOJSON, KML, ROWS, feature, geojson, kml, workbook, zipped
from skyroster import InputError

SAVED_AS = {
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gb18030")},
    "tabs": CSV.replace(",", "\t"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "thousands": CSV.replace("1250", '"1,250"'),
    "German thousands": CSV.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "Excel's hint": "sep=;\n" + CSV.replace(",", ";"),
    "title and empty rows": "Targets, by latitude\n,,,\n\n" + CSV.replace("\n", "\n,,,\n\n"),
    "returns": CSV.replace("\n", "\r"),
    "doubled returns": CSV.replace("\n", "\r\r\n"),
    "spaces": CSV.replace(",", " , ").replace("Zürich", '"Zürich"').replace("o P", "o\xa0P"),
    "repeated header": CSV.replace("Zürich", "name,lat,lon,value\nZürich"),
    "units row": CSV.replace("value\n", "value\n,deg,deg,\n"),
    "notes": CSV.replace("Zürich", "# checked, twice\nZürich") + "Total,,,1262.5\nExported on Monday\n",
    "a total of every column": CSV + "Total,23.83,-38.09,1262.5\n",
    "longitudes to 360": CSV.replace("-46.63", "313.37"),
    "xlsx": workbook(Targets=ROWS),
    "xlsx with a cover and a title": workbook(Cover=[["Read me"]], Targets=[["Targets"], [], *ROWS]),
    "GeoJSON": GEOJSON,
    "JSON records": json.dumps([dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]),
    "KML": KML,
    "KML in Latin-1": ('<?xml version="1.0" encoding="ISO-8859-1"?>' + KML).encode("latin-1"),
    "KMZ": zipped({"doc.kml": KML}),
}


def test_a_clean_file_gives_its_rows(read):
    assert [[r.name, r.lat_deg, r.lon_deg, r.value] for r in read.targets(CSV)] == ROWS[1:]
    assert not read.warnings


@pytest.mark.parametrize("how", SAVED_AS)
def test_however_it_is_saved_a_file_gives_the_same_requests(read, how):
    assert read.targets(SAVED_AS[how]) == read.targets(CSV)


@pytest.mark.parametrize(
    "header",
    ["LON,Priority,LAT", "lng,weight,Latitude", "Long (°E),profit,Lat (deg)", "x,Value (USD),y", "经度,收益,纬度"],
)
def test_columns_are_found_by_header(read, header):
    [request] = read.targets(f"{header}\n112.9,3,28.2\n")
    assert (request.lat_deg, request.lon_deg, request.value) == (28.2, 112.9, 3)


def test_every_field_of_a_request_has_a_column(read):
    [request] = read.targets(
        "id,name,lat_deg,lon_deg,alt_m,value,duration_s,looks,earliest,latest,max_off_nadir_deg,required\n"
        "007,Here,1,2,300,4,5,Optical + SAR,2026-03-30 08:00+08:00,30/03/2026 6:30 PM,25,yes\n"
    )
    assert request.to_dict() == {
        **{"id": "007", "name": "Here", "lat_deg": 1, "lon_deg": 2, "alt_m": 300, "value": 4, "duration_s": 5},
        **{"looks": ["optical", "sar"], "earliest": "2026-03-30T00:00:00Z", "latest": "2026-03-30T18:30:00Z"},
        **{"max_off_nadir_deg": 25, "required": True},
    }


def test_units_in_headers_and_cells_are_converted(read):
    first, second = read.targets("lat,Longitude (W),Altitude (km),duration_min\n1,74,1.5,2\n1,74W,30 m,0:00:45\n")
    assert (first.lon_deg, first.alt_m, first.duration_s) == (-74, 1500, 120)
    assert (second.lon_deg, second.alt_m, second.duration_s) == (-74, 30, 45)


@pytest.mark.parametrize(
    ("lat", "lon", "expected"),
    [
        ("28.2N", "112°54'E", (28.2, 112.9)),
        ("S 28 12", "112:54:36 w", (-28.2, -112.91)),
        ("28°12′00″S", "112d54m36s", (-28.2, 112.91)),
        ("−28.2", "–0°30'", (-28.2, -0.5)),
        ("南纬28度12分", "东经１１２.９°", (-28.2, 112.9)),
        ("90", "180", (90, 180)),
        ("-90", "-180", (-90, -180)),
        ("1e1", "360", (10, 0)),
        ("28,200", "112,900 E", (28.2, 112.9)),
    ],
)
def test_coordinates_are_read_as_people_write_them(read, lat, lon, expected):
    [request] = read.targets(f"lat\tlon\n{lat}\t{lon}\n")
    assert (request.lat_deg, request.lon_deg) == expected


@pytest.mark.parametrize("names", [["长沙", "深圳", "北京"], ["深圳"], ["A区", "长沙", "武汉"]])
def test_chinese_in_gb18030_is_recognised(read, names):
    content = "name,lat,lon\n" + "".join(f"{name},1,2\n" for name in names)
    assert [request.name for request in read.targets(content.encode("gb18030"))] == names


@pytest.mark.parametrize("name", ["Conceição", "Ålesund", "Nîmes", "Gießen", "L’Aquila", "Düsseldorf"])
def test_western_text_that_is_also_valid_gb18030_is_recognised(read, name):
    assert read.targets(f"name,lat,lon\n{name}x,1,2\n".encode("cp1252"))[0].name == f"{name}x"
    assert "Windows-1252" in read.warnings


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Москва Самара", "cp1251"),
        ("ナゴヤ 大阪", "shift_jis"),
        ("서울 부산", "cp949"),
        ("臺北 高雄", "big5"),
        ("Łódź Gdańsk", "cp1250"),
        ("Αθήνα Πάτρα", "cp1253"),
        ("İstanbul Eskişehir", "cp1254"),
    ],
)
def test_other_code_pages_are_recognised_with_a_warning(read, names, encoding):
    content = "name,lat,lon\n" + "".join(f"{name},1,2\n" for name in names.split())
    assert [request.name for request in read.targets(content.encode(encoding))] == names.split()
    assert "--encoding" in read.warnings


@pytest.mark.parametrize("ending", [b"\n", b"\r", b"\r\n", b"\r\r\n"])
def test_a_code_page_that_is_not_clear_must_be_named(read, ending):
    content = ending.join([b"name,lat,lon", b"Bern,1,2", "MühleÅç,3,4".encode("mac_roman")])
    with pytest.raises(InputError, match=r"line 3 .* --encoding"):
        read.targets(content)
    assert read.targets(content, encoding="mac_roman")[1].name == "MühleÅç"


def test_one_damaged_line_does_not_turn_utf8_into_a_code_page(read):
    with pytest.raises(InputError, match="line 4 is not UTF-8"):
        read.targets(CSV.encode() + "Nîmes,1,2,3\n".encode("cp1252"))


def test_other_rows_settle_the_order_of_day_and_month(read):
    [request] = read.targets("lat,lon,latest,earliest\n1,2,30/04/2026,01/04/2026\n")
    assert request.earliest == datetime(2026, 4, 1, tzinfo=UTC)


def test_a_workbook_keeps_its_dates_and_whole_ids(read):
    noon = datetime(2026, 3, 30, 12, tzinfo=UTC)
    rows = [["id", "lat", "lon", "earliest", "duration"], [12.0, 1, 2, noon.replace(tzinfo=None), time(0, 1, 30)]]
    [request] = read.targets(workbook(Sheet=rows))
    assert (request.id, request.earliest, request.duration_s) == ("12", noon, 90)


def test_a_second_sheet_of_targets_is_mentioned_and_can_be_chosen(read):
    content = workbook(March=ROWS, April=ROWS[:2])
    assert len(read.targets(content)) == 2
    assert "'April'" in read.warnings
    assert len(read.targets(content, sheet="april")) == 1


def test_a_features_point_counts_before_its_properties(read):
    [request] = read.targets(geojson(feature([2, 1, 30], latitude=50, longitude=60) | {"id": 7}))
    assert (request.id, request.lat_deg, request.lon_deg, request.alt_m) == ("7", 1, 2, 30)
    read.targets(geojson(feature([2, 1], latitude=1, longitude=2, value=3)))
    assert not read.warnings


def test_repeated_rows_are_kept_with_distinct_ids(read):
    requests = read.targets("name,lat,lon\nSpringfield,39.8,-89.6\nSpringfield,42.1,-72.6\nSpringfield,42.1,-72.6\n")
    assert len({request.id for request in requests}) == 3


@pytest.mark.parametrize("name", ["Springfield", ""])
def test_default_ids_outlast_changes_to_other_rows_and_to_values(read, name):
    before = read.targets(f"name,lat,lon,value\n{name},42.1,-72.6,1\n")
    after = read.targets(f"name,lat,lon,value\n{name},39.8,-89.6,1\n{name},42.1,-72.6,9\n")
    assert after[1].id == before[0].id


def test_default_ids_are_the_same_in_every_release(read):
    assert [request.id for request in read.targets(CSV)] == ["são-paulo-0b68e", "zürich-77c08"]


def test_a_default_id_gives_way_to_an_explicit_one(read):
    taken = read.targets("lat,lon\n1,2\n")[0].id
    assert [request.id for request in read.targets(f"id,lat,lon\n,1,2\n{taken},3,4\n")] == [f"{taken}-2", taken]


def test_worthless_rows_are_skipped_with_a_warning(read):
    assert [request.value for request in read.targets("lat,lon,pop\n1,2,0\n1,3,5\n1,4,-99\n", {"value": "POP"})] == [5]
    assert "line 2, line 4" in read.warnings


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("lat,lon,duraton\n1,2,3\n", "--column duration_s=duraton"),
        ("lat,lon,population\n1,2,3\n", "--value-column"),
        ("lat,lon,value\n1,2,\n", "no value, so worth 1: line 2"),
        ("lat,lon,value\n1,2,NaN\n", "no value, so worth 1: line 2"),
        ("lat_deg,lat_min,lon_deg\n1.5,2,3\n", "'lat_min' is not used"),
        (CSV + "Paris\n", "skipped as notes or totals: line 4"),
    ],
)
def test_what_is_passed_over_is_warned_of(read, content, warning):
    read.targets(content)
    assert warning in read.warnings


REFUSED = {
    r"line 2: the latitude 112.9 .* look swapped": "lat,lon\n112.9,28.2\n",
    r"line 2, lat: '72E' should be N or S; .* swapped": "lat,lon\n72E,28N\n",
    r"latitude 3120000 is beyond 90°; give WGS 84": "x,y\n690000,3120000\n",
    r"direction twice": "lat,lon\n-28S,1\n",
    r"is not an angle": "lat,lon\n28°75',1\n",
    r"line 3: the id 'A' is already that of line 2": "id,lat,lon\nA,1,2\nA,3,4\n",
    r"line 2, earliest: '01/04/2026' is ambiguous": "lat,lon,earliest\n1,2,01/04/2026\n",
    r"'1,250' is ambiguous": 'lat,lon,value\n1,2,"1,250"\n',
    r"'1.250' is ambiguous": "lat;lon;value\n1;2;1.250\n",
    r"line 2: has 4 cells under a header of 2": "lat,lon\n28,2,112,9\n",
    r"line 2: .*Close each quote": 'name,lat,lon\n"Paris,1,2\nRome,3,4\n',
    r"line 2, value: must be a number, not '#REF!'": "lat,lon,value\n1,2,#REF!\n",
    r"line 2: has no longitude": "name,lat,lon\nParis,1,\n",
    r"line 2, looks: may hold at most 2": "lat,lon,looks\n1,2,a+b+c\n",
    r"'priority' and 'weight' could both be value": "lat,lon,priority,weight\n1,2,3,4\n",
    r"zone of the column 'start \(local\)'": "lat,lon,start (local)\n1,2,2026-03-30\n",
    r"no header row .* '28.2,112.9'": "28.2,112.9\n",
    r"there are no targets": "lat,lon\n",
    r"every value is zero": "lat,lon,value\n1,2,0\n",
    r"a web page": "<!DOCTYPE html><html><body>Sign in</body></html>",
    r"old or password-protected Excel": b"\xd0\xcf\x11\xe0\xa1\xb1",
    r"not an xlsx workbook": zipped({"places.csv": CSV}),
    r"damaged": workbook(Sheet=ROWS)[:-100],
    r"row 2, value: .*never worked out": workbook(Sheet=[["lat", "lon", "value"], [1, 2, "=A2*2"]]),
    r"feature 1 \('Lake'\): is a Polygon. Give --swath": geojson(
        feature([[[0, 0], [1, 0], [0, 1]]], "Polygon", name="Lake")
    ),
    r"feature 1: has no position": geojson({"type": "Feature", "geometry": None}),
    r"EPSG:99": geojson(feature([1, 2]), crs={"properties": {"name": "EPSG:99"}}),
    r"placemark 1 \('Road'\): is a LineString": kml("<name>Road</name><LineString/>"),
    r"entities, which are not expanded": '<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>',
    r"elements are nested far too deeply": "<kml>" * 100_000,
    r"objects are nested far too deeply": "[" * 100_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_or_ambiguous_file_is_refused_with_the_cause(read, message):
    with pytest.raises(InputError, match=message) as refusal:
        read.targets(REFUSED[message])
    assert str(refusal.value).startswith(str(read.path))


def test_several_faults_are_reported_at_once(read):
    with pytest.raises(InputError, match=r"(?s)3 faults.*line 2.*line 3.*line 4"):
        read.targets("lat,lon,duration\nx,1,1\n95,100,1\n1,1,-5\n")


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr("skyroster.io.source.MAX_FILE_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacked, it is larger"):
        read.targets(zipped({"doc.kml": KML + " " * 20_000}))
