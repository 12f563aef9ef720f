"""Which column is read as what, and that nothing which could matter is passed over in silence."""

from datetime import UTC, date, datetime, time

import pytest

from samples import workbook
from skyroster import InputError
from skyroster.model.times import format_time


def position(request):
    return request.lat_deg, request.lon_deg


def window(request):
    return format_time(request.earliest), format_time(request.latest)


POSITIONS = [
    "centroid_lat,centroid_lon\n-33.5,-70.75",
    "GPSLatitude,GPSLongitude\n-33.5,-70.75",
    "Mine Latitude,Mine Longitude,Latitude accuracy\n-33.5,-70.75,3",
    "sitelat,longitude83\n-33.5,-70.75",
    "X_COORD,Y_COORD\n-70.75,-33.5",
    "x,y,site_lat,site_lon\n337000,6290000,-33.5,-70.75",
    "Широта;Долгота\n-33,5;-70,75",
    "目标纬度,目标经度\n-33.5,-70.75",
    "South Latitude,West Longitude\n33.5,70.75",
    "Lat (N/S),Lon (E/W)\n-33.5,-70.75",
    "Lat (south negative),Lon (-W)\n-33.5,-70.75",
    "South America Latitude,West Coast Longitude\n-33.5,-70.75",
    "lat,N/S,lon,E/W\n33.5,S,70.75,W",
    "lat,lon,lon_hem,lat_hem\n33.5,70.75,West,South",
    "GPSLatitude,GPSLatitudeRef,GPSLongitude,GPSLongitudeRef\n33.5,S,70.75,W",
    "lat,,lon,\n33.5,s,70.75,w",
    "lat,lon,hemisphere\n33.5,70.75,SW",
    "lat,lon,hemisphere\n-33.5,-70.75,Southern",
    "latitud,hemisferio,longitud,hemisferio\n33.5,Sur,70.75,Oeste",
    "纬度,南北,经度,东西\n33.5,南,70.75,西",
    "lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\n33,30,0,S,70,45,0,W",
    "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n33,30,0,S,70,45,0,W",
    "Latitude,Min,Longitude,Min\n-33,30.0,-70,45",
    "lat,ns,lon,ew\n3330.00,S,07045.00,W",
    "lat,lon\n3330S,07045W",
    "lat,lon\nS333000,W0704500",
    "lat,lon\n333000.00S,704500.00W",
    "name,the_geom\nA,SRID=4326;POINT(-70.75 -33.5)",
    "name,outline\nA,Point Z (-70.75 -33.5 0)",
    'name,geo\nA,"{""type"": ""Point"", ""coordinates"": [-70.75, -33.5]}"',
    'Lat/Long\n"-33.5, -70.75"',
    "lon_lat,name\n-70.75 -33.5,A",
    "name,location\nA,33°30'S 70°45'W",
    "name,coordinates\nA,70.75W 33.5S",
    "name,position\nA,3330S07045W",
    "Location,Chile\n\nname,lat,lon\nA,-33.5,-70.75",
    '[{"name": "A", "location": {"lat": -33.5, "lng": -70.75}}]',
    '{"count": 1, "sites": [{"lat": -33.5, "lng": -70.75}]}',
]


@pytest.mark.parametrize("content", POSITIONS)
def test_however_it_is_laid_out_a_position_is_the_same(read, content):
    assert position(read.targets(content)[0]) == (-33.5, -70.75)
    assert "--column" not in read.warnings


def test_a_pair_in_no_stated_order_is_read_as_its_column_shows_or_else_with_a_warning(read):
    assert position(read.targets("name;coordinates\nA;10,50\nB;139,35")[0]) == (50, 10)
    assert "--column" not in read.warnings
    assert position(read.targets("name;coordinates\nA;10,50")[0]) == (10, 50)
    assert "--column lon_lat=coordinates" in read.warnings
    assert position(read.targets("name;coordinates\nA;10,50", {"lon_lat": "coordinates"})[0]) == (50, 10)


def test_columns_of_latitude_and_longitude_count_before_an_outline_that_cannot_be_cut(read):
    assert position(read.targets('lat,lon,wkt\n1,2,"POLYGON ((0 0, 4 0, 0 4, 0 0))"')[0]) == (1, 2)


WINDOWS = {
    "Window Open,Window Close": "2026-07-01T09:00Z,2026-07-01T12:00Z",
    "acquisitionStartTime,acquisitionEndTime": "2026-07-01 09:00,2026-07-01 12:00",
    "startdate,starttime,Enddatum,Endzeit": "2026-07-01,09:00,2026-07-01,12:00",
    "t_start,No later than": "2026-07-01 09:00,2026-07-01 12:00",
    "valid_from,valid_to": "2026-07-01 09:00,2026-07-01 12:00",
    "Von,Bis": "2026-07-01 09:00,2026-07-01 12:00",
    "Date de début,Date de fin": "2026-07-01 09:00,2026-07-01 12:00",
    "window": "2026-07-01T09:00Z/2026-07-01T12:00Z",
    "Time window (UTC)": "2026-07-01 09:00 to 2026-07-01 12:00",
    "date,start,end": "2026-07-01,09:00,12:00",
    "start date,start time,end time": "2026-07-01,9:00 AM,12:00 PM",
    "start,time,end,time": "2026-07-01,09:00,2026-07-01,12:00",
    "end_time,end_date,start_time,start_date": "12:00,2026-07-01,09:00,2026-07-01",
    "开始日期,开始时间,结束日期,结束时间,时区": "2026-07-01,17:00,2026-07-01,20:00,UTC+8",
    "start,end,tz": "2026-07-01 11:00,2026-07-01 14:00,Europe/Paris",
    "start,end,zone": "2026-07-01 05:00,2026-07-01 08:00,EDT",
    "start,end,utc_offset": "2026-07-01 14:30,2026-07-01 17:30,5.5",
    "start,end,offset": "2026-07-01 06:00,2026-07-01 09:00,-03:00",
    "start,end,gmt_offset,timezone": "2026-07-01 11:00,2026-07-01 14:00,1,Europe/Paris",
    "start,end,Time Zone": "2026-07-01T09:00Z,2026-07-01T12:00Z,Asia/Tokyo",
    "start_utc,end_utc,timezone": "2026-07-01 09:00,2026-07-01 12:00,Asia/Tokyo",
    "start_local,end_local,timezone": "2026-07-01 18:00,2026-07-01 21:00,asia/tokyo",
    "start,start tz,end,end tz": "2026-07-01 18:00,JST,2026-07-01 12:00,UTC",
    "Start (UTC+9),End (Asia/Tokyo)": "2026-07-01 18:00,2026-07-01 21:00",
    "start_jst,end UTC-3": "2026-07-01 18:00,2026-07-01 09:00",
    "start (MM/DD/YYYY),end (MM/DD/YYYY)": "07/01/2026 09:00,07/01/2026 12:00",
    "start,end": "2026-07-01 11:00 CEST,2026-07-01T21:00+09:00[Asia/Tokyo]",
}


@pytest.mark.parametrize("header", WINDOWS)
def test_however_it_is_laid_out_a_window_is_the_same(read, header):
    [request] = read.targets(f"lat,lon,value,{header}\n1,2,3,{WINDOWS[header]}")
    assert window(request) == ("2026-07-01T09:00:00Z", "2026-07-01T12:00:00Z")
    assert not read.warnings


def test_a_date_alone_ends_a_window_at_the_end_of_that_day_in_its_zone(read):
    [request] = read.targets("lat,lon,start,end,timezone\n1,2,2026-07-01,2026-07-01,Asia/Tokyo")
    assert window(request) == ("2026-06-30T15:00:00Z", "2026-07-01T15:00:00Z")


def test_a_workbook_tells_a_date_alone_from_its_midnight(read):
    midnight = datetime(2026, 7, 2, tzinfo=UTC).replace(tzinfo=None)
    first = [1, 2, date(2026, 7, 1), time(9)]
    rows = [["lat", "lon", "start date", "start time", "end"], [*first, date(2026, 7, 1)], [*first, midnight]]
    assert {window(each) for each in read.targets(workbook(Sheet=rows))} == {
        ("2026-07-01T09:00:00Z", "2026-07-02T00:00:00Z")
    }


@pytest.mark.parametrize(
    ("header", "cells", "column", "expected"),
    [
        ("lat,lon,Halvkule", "1,2,S", {"lat": "lat+Halvkule"}, {"lat_deg": -1}),
        ("lat,lon,Alkaa", "1,2,2026-07-01", {"earliest": "Alkaa"}, {"earliest": "2026-07-01T00:00:00Z"}),
        ("lat,lon,start,Klo", "1,2,2026-07-01,9:30", {"start": "start+Klo"}, {"earliest": "2026-07-01T09:30:00Z"}),
        (
            "lat,lon,start,offset",
            "1,2,2026-07-01 09:00,9",
            {"start": "start+offset"},
            {"earliest": "2026-07-01T00:00:00Z"},
        ),
        ("lat,lon,duraton", "1,2,30", {"duration": "duraton"}, {"duration_s": 30}),
    ],
)
def test_a_doubtful_column_is_warned_of_with_the_choice_that_reads_it(read, header, cells, column, expected):
    content = f"value,{header}\n1,{cells}"
    read.targets(content)
    assert f"={next(iter(column.values()))}" in read.warnings
    assert read.targets(content, column)[0].to_dict().items() >= expected.items()
    assert not read.warnings
    read.targets(content, {"unused": header.rpartition(",")[2]})
    assert not read.warnings


@pytest.mark.parametrize(
    ("header", "cells", "warning"),
    [
        ("start,start hour", "2026-07-01,18", "'start hour' is not used"),
        ("Acquisition", "1 juillet 2026", "holds times"),
        ("lat_sign", "-", "may hold a sign"),
        ("crs", "ED50", "other than WGS 84"),
        ("start,timezone", "2026-07-01 09:00,\n1,1,2,2026-07-01 09:00,UTC", "'timezone' is empty"),
    ],
)
def test_what_else_could_move_a_place_or_a_time_is_warned_of(read, header, cells, warning):
    read.targets(f"value,lat,lon,{header}\n1,1,2,{cells}")
    assert warning in read.warnings


def test_a_zone_in_a_title_is_warned_of(read):
    read.targets("All times in JST\nlat,lon,start\n1,2,2026-07-01 09:00")
    assert "'JST'" in read.warnings


def test_harmless_columns_are_named_without_a_warning(read):
    header = "Site Name,lat,lon,Weight,State,End use,active,direction,updated,timezone"
    [request] = read.targets(f"{header}\nYard,1,2,3,Ohio,Steel,N,uphill,2020-01-01,Asia/Tokyo")
    assert (request.name, request.earliest, request.latest, read.warnings) == ("Yard", None, None, "")
    [note] = read.source.notes
    assert "'Site Name' as name, 'Weight' as value; not used: 'State', 'End use', 'active', 'direction'" in note


def test_headers_in_any_language_can_be_chosen(read):
    content = "Kohteet\nKohde;Leveys;Pituus;Kesto (min)\nTurku;60,45;22,27;2\n"
    with pytest.raises(InputError, match="--column lat=HEADER"):
        read.targets(content)
    [request] = read.targets(
        content, {"lat": "leveys", "lon_deg": "Pituus", "name": "Kohde", "duration": "Kesto (min)"}
    )
    assert (request.name, *position(request), request.duration_s) == ("Turku", 60.45, 22.27, 120)


@pytest.mark.parametrize("header", ["elevation_unit", "Units"])
def test_a_unit_may_have_a_column_of_its_own(read, header):
    assert read.targets(f"lat,lon,elevation,{header}\n1,2,1000,ft")[0].alt_m == 304.8


@pytest.mark.parametrize("blank", ["NaN", "#N/A", "None", "-9999", "?"])
def test_no_data_in_an_optional_column_is_no_entry(read, blank):
    assert [each.alt_m for each in read.targets(f"lat,lon,elevation\n1,2,{blank}\n3,4,300")] == [0, 300]


@pytest.mark.parametrize("cells", [",,", "n/a,n/a,", "NaN,NaN,", "5,,", "TBD,TBD,ask Monday"])
def test_a_row_without_a_position_is_skipped_with_a_warning(read, cells):
    assert [each.name for each in read.targets(f"name,lat,lon,value\nA,1,2,3\nB,{cells}\nC,3,4,5")] == ["A", "C"]
    assert "without a position: line 3" in read.warnings


@pytest.mark.parametrize(
    "header",
    [
        "Priority [1 = most urgent]",
        "priority: 1 is top",
        "Priority (lower is better)",
        "优先级（1最高）",
        "priority_rank",
    ],
)
def test_a_rank_does_not_pass_for_a_value(read, header):
    content = f"lat,lon,{header}\n1,2,1\n3,4,4"
    with pytest.raises(InputError, match=r"highest priority.*rank="):
        read.targets(content)
    assert [each.value for each in read.targets(content, {"rank": header})] == [1, 0.25]


@pytest.mark.parametrize(
    "header", ["priority (1-5)", "priority (5=highest)", "priority (1 = lowest)", "value (1000 USD)"]
)
def test_a_scale_on_which_more_is_better_is_a_value(read, header):
    assert read.targets(f"lat,lon,{header}\n1,2,4")[0].value == 4


REFUSED = {
    "'-1' is not in the hemisphere 'N'": "lat,ns,lon,ew\n-1,N,2,E",
    "'O' is east in some languages": "lat,ns,lon,ew\n1,N,2,O",
    "time zone 'CST' is unknown or ambiguous": "lat,lon,start,timezone\n1,2,2026-07-01 09:00,CST",
    "clocks show CEST, not CET": "lat,lon,start (CET)\n1,2,2026-07-01 09:00",
    r"zone of the column 'start \(MT\)'": "lat,lon,start (MT)\n1,2,2026-07-01 09:00",
    "skipped or repeated": "lat,lon,start,tz\n1,2,2026-03-29 02:30,Europe/Paris",
    "has a time of day, and so has": "lat,lon,start date,start time\n1,2,2026-07-01 09:00,10:00",
    "--column lat_deg=gps_lat": "gps_lat,site_lat,lon\n1,2,3",
    "--column lat=lon --column lon=lat": "lat,lon\n112.9,28.2",
    "--column unused=start": "lat,lon,start\n1,2,north gate",
    "no header row .*'min_lat'": "name,min_lat,max_lat,min_lon,max_lon\nA,1,2,3,4",
    "minutes as if they were decimals": "lat (DD.MMSS),lon (DD.MMSS)\n51.3000,0.1500",
    "is not an angle": "lat,lon\n517500N,0001500W",
    "a GeoPackage": b"SQLite format 3\0\x10\0",
    r"\.dbf of a shapefile": b"\x03\x7e\x03\x1e\x02\0\0\0\x61\0",
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_unclear_is_refused_with_a_way_out(read, message):
    with pytest.raises(InputError, match=message):
        read.targets(REFUSED[message])
