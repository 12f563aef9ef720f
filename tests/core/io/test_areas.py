"""Cutting lines and polygons into strips. Coverage is judged by distances on the ellipsoid to the scanned line."""

import numpy as np
import pyproj
import pytest
import shapely
from shapely.geometry import shape

from builders import START, TRAPEZOID, orbit, satellite, scenario, span
from skyroster import InputError, Request
from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed
from skyroster.astro.orbits import Propagator
from skyroster.io.areas import Area, Cutting, cut_areas
from skyroster.io.footprints import covered_shares, footprint
from skyroster.model.scenario import Horizon

GEOD = pyproj.Geod(ellps="WGS84")
DAY = Horizon.from_dict(span(0, 86_400))
EQUIPMENT = {"slew": TRAPEZOID, "pointing": {"max_off_nadir_deg": 30}, "min_sun_elevation_deg": 10}
NORTHBOUND_BY_DAY = satellite("UP", **EQUIPMENT)
SOUTHBOUND_BY_DAY = satellite("DOWN", orbit=orbit(raan_deg=180), **EQUIPMENT)
SIDEWAYS = {"min_off_nadir_deg": 15, "max_off_nadir_deg": 45, "min_roll_deg": 15, "max_pitch_deg": 15}
RADAR = satellite("SAR", payload="sar", pointing=SIDEWAYS)


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def polygons(*shells):
    return {"type": "MultiPolygon", "coordinates": [[shell] for shell in shells]}


def line(*points):
    return {"type": "LineString", "coordinates": list(points)}


def area(geometry, **fields):
    row = {"id": "A", "lat_deg": 0, "lon_deg": 0, "value": 60, "duration_s": 10} | fields
    return Area(Request.from_dict(row), geometry, f"feature {row['id']}")


def cut(geometry, swath_km=20, *, fleet=(SOUTHBOUND_BY_DAY,), horizon=DAY, options=(), **fields):
    [strips], _ = cut_areas([area(geometry, **fields)], Cutting(swath_km, *options), fleet, horizon)
    return strips


def scanned(strip, count):
    """Longitudes and latitudes along a strip, by rule 10."""
    share, far = np.linspace(0, 1, count), strip.strip
    east_deg = (far.to_lon_deg - strip.lon_deg + 180) % 360 - 180
    return strip.lon_deg + share * east_deg, strip.lat_deg + share * (far.to_lat_deg - strip.lat_deg)


def fixed_km(lon, lat):
    return site_fixed(np.asarray(lat, float), np.asarray(lon, float), 0)[0]


def covers(strip, points):
    """Whether each point is within half the width of the scanned line, and beyond neither end."""
    path, points = fixed_km(*scanned(strip, 200)), fixed_km(*np.transpose(points))
    near = np.linalg.norm(points - path[100], axis=1) < strip.length_km + strip.strip.width_km
    points = points[near]
    distance_km = np.linalg.norm(points - path[np.argmin((path**2).sum(axis=1) - 2 * points @ path.T, axis=1)], axis=1)
    between = ((points - path[0]) @ (path[1] - path[0]) >= 0) & ((points - path[-1]) @ (path[-2] - path[-1]) >= 0)
    near[near] = between & (distance_km <= strip.strip.width_km / 2)
    return near


def covered(strips, points):
    return np.any([covers(strip, points) for strip in strips], axis=0)


def scattered(west, south, east, north, count=600):
    return np.random.default_rng(1).uniform([west, south], [east, north], (count, 2))


def imaged_km2(strips):
    return sum(GEOD.line_length(*scanned(strip, 20)) / 1000 * strip.strip.width_km for strip in strips)


def box_km2(west, south, east, north):
    return GEOD.geometry_area_perimeter(shapely.box(west, south, east, north).segmentize(0.2))[0] / 1e6


def heading_deg(strip):
    lon, lat = scanned(strip, 101)
    return (GEOD.inv(lon[50], lat[50], lon[51], lat[51])[0] + 90) % 180 - 90


def round_pole(lat_deg):
    return [[lon, lat_deg] for lon in (10, 100, -170, -80, 10)]


SOUTH_CAP = [[-180, -90], [180, -90], [180, -86], [60, -86], [-60, -86], [-180, -86], [-180, -90]]
BOXES = {
    "on the equator": (polygon(box(10, -2, 13, 2)), (10, -2, 13, 2), 20),
    "tall": (polygon(box(10, 30, 22, 70)), (10, 30, 22, 70), 60),
    "where the tracks turn": (polygon(box(0, 78, 40, 85)), (0, 78, 40, 85), 30),
    "over the antimeridian": (polygon(box(178, 60, -177, 62)), (178, 60, 183, 62), 20),
    "narrowly over it": (polygon(box(179.8, 0, -179.8, 3)), (179.8, 0, 180.2, 3), 5),
    "past 180°": (polygon(box(178, 60, 183, 62)), (178, 60, 183, 62), 20),
    "over Greenwich, from 0° to 360°": (polygon(box(358, 50, 3, 52)), (-2, 50, 3, 52), 20),
    "with points on both sides of 180°": (
        polygon([[178, 0], [180, 0], [-180, 0], [-178, 0], [-178, 2], [-180, 2], [180, 2], [178, 2]]),
        (178, 0, 182, 2),
        20,
    ),
    "down to the pole": (polygon(SOUTH_CAP), (-180, -90, 180, -86), 30),
    "round the pole": (polygon(round_pole(86)), (-180, 86, 180, 90), 30),
    "round the pole, with a hole": (polygon(round_pole(84), round_pole(88)), (-180, 84, 180, 88), 50),
    "round the Earth": (polygon(box(-180, -3, 180, 3)), (-180, -3, 180, 3), 200),
    "clockwise and not closed": (polygon(box(10, 0, 13, 2)[:0:-1]), (10, 0, 13, 2), 20),
}


@pytest.mark.parametrize(("geometry", "bounds", "swath_km"), BOXES.values(), ids=BOXES)
def test_a_polygon_is_covered_with_little_waste(geometry, bounds, swath_km):
    strips = cut(geometry, swath_km, options=(7, 400))
    edge = shapely.get_coordinates(shapely.box(*bounds).segmentize(2)).clip([-360, -89.999], [360, 89.999])
    assert covered(strips, np.vstack([scattered(*bounds), edge])).all()
    west, south, east, north = bounds
    assert imaged_km2(strips) < 1.4 * 4 * box_km2(0, south, (east - west) / 4, north)
    assert max(GEOD.line_length(*scanned(strip, 20)) for strip in strips) <= 400_000


def test_ragged_polygons_are_covered_anywhere():
    rng = np.random.default_rng(3)
    for _ in range(12):
        lon, lat, swath_km = rng.uniform(-180, 180), rng.uniform(-87, 87), rng.uniform(30, 200)
        angle, radius = np.sort(rng.uniform(0, 2 * np.pi, 12)), rng.uniform(0.3, 2.5, 12)
        ring = np.column_stack([lon + radius * np.cos(angle) / np.cos(np.radians(lat)), lat + radius * np.sin(angle)])
        strips = cut(
            polygon(ring.tolist()), swath_km, fleet=[satellite(orbit=orbit(inclination_deg=rng.uniform(0, 110)))]
        )
        assert covered(strips, shapely.get_coordinates(shapely.Polygon(ring).segmentize(0.2))).all()


def test_halves_split_at_the_antimeridian_are_cut_as_one():
    halves = cut(polygons(box(179, -17, 180, -16), box(-180, -17, -179.5, -16)))
    assert len(halves) == len(cut(polygon(box(9, -17, 10.5, -16))))


@pytest.mark.parametrize("order", [1, -1], ids=["shell first", "hole first"])
def test_a_hole_is_left_out(order):
    strips = cut(polygon(*[box(0, 0, 3, 3), box(1, 1, 2, 2)][::order]))
    assert not covered(strips, scattered(1.25, 1.25, 1.75, 1.75)).any()
    assert covered(strips, scattered(0, 0, 3, 1)).all()


@pytest.mark.parametrize(
    ("geometry", "points"),
    [
        (polygon([[0, 0], [2, 1], [2, 0], [0, 1], [0, 0]]), [[0.1, 0.5], [1.9, 0.5]]),
        (polygon(box(0, 0, 1, 1), box(5, 5, 5.5, 5.5)), [[0.5, 0.5], [5.2, 5.2]]),
        (polygon([[0, 0], [1, 0], [0, 0]]), [[0, 0], [0.5, 0], [1, 0]]),
        (polygon([[7, 7]] * 4), [[7, 7]]),
        (line([7, 7], [7, 7]), [[7, 7]]),
        (polygon(round_pole(89.999)), [[40, 89.9995], [-100, 89.9995]]),
        (line([179, 10, 500], [-179, 10], [-179, 12]), [[179, 10], [180, 10], [-179, 11], [-179, 12]]),
        (line([0, 89], [0, 90], [120, 90], [120, 89]), [[0, 89.5], [0, 89.999], [120, 89.2]]),
        (
            {
                "type": "GeometryCollection",
                "geometries": [
                    polygon(box(0, 0, 1, 1)),
                    line([0, 0], [3, 0]),
                    {"type": "Point", "coordinates": [9, 9]},
                ],
            },
            [[0.5, 0.9], [2.5, 0], [9, 9]],
        ),
    ],
    ids=["bow tie", "island", "no width", "no size", "no length", "tiny cap", "line", "polar line", "collection"],
)
def test_no_part_of_an_odd_shape_is_lost(geometry, points):
    strips = cut(geometry)
    assert covered(strips, points).all()
    assert sum(strip.value for strip in strips) == pytest.approx(60)
    assert len(strips) < 40


def test_a_tiny_area_is_one_short_strip():
    [strip] = cut(polygon(box(8, 47, 8.0001, 47.0001)))
    assert (strip.value, strip.steps(1)) == (60, 1)


def test_value_is_shared_by_ground():
    strips = cut(polygons(box(0, 0, 1, 1), box(20, 60, 23, 61)))
    northern = sum(strip.value for strip in strips if strip.lat_deg > 30)
    assert northern / (60 - northern) == pytest.approx(box_km2(20, 60, 23, 61) / box_km2(0, 0, 1, 1), rel=1e-3)


def test_a_strip_that_only_clips_a_corner_is_worth_little():
    strips, points = cut(polygon(box(0, 0, 1, 1)), 30), scattered(0, 0, 1, 1, 3000)
    ground = np.array([covers(strip, points).sum() for strip in strips])
    assert [strip.value / 60 for strip in strips] == pytest.approx(ground / ground.sum(), abs=0.02)


def test_a_lines_value_is_shared_by_length():
    strips = cut({"type": "MultiLineString", "coordinates": [[[0, 60], [2, 60]], [[50, 0], [50, 2]]]})
    assert sum(strip.value for strip in strips if strip.lon_deg < 30) == pytest.approx(20, rel=0.01)


def test_strips_inherit_the_order_and_are_numbered():
    strips = cut(polygon(box(0, 0, 0.5, 0.5)), name="Park", max_cloud=0.3, satellites=["DOWN"], alt_m=900)
    assert [strip.id for strip in strips] == ["A/1", "A/2", "A/3", "A/4"]
    assert {(s.group, s.max_cloud, s.satellites, s.alt_m) for s in strips} == {("Park", 0.3, ("DOWN",), 900)}


def test_areas_share_a_group_only_if_they_say_so():
    rows = {"A": {"name": "Lake"}, "B": {"name": "Lake"}, "C": {"group": "Coast"}, "D": {"group": "Coast"}}
    areas = [area(polygon(box(0, 0, 0.1, 0.1)), id=id_, **fields) for id_, fields in rows.items()]
    strips, _ = cut_areas(areas, Cutting(20), [RADAR], DAY)
    assert [strip.group for [strip] in strips] == ["A", "B", "Coast", "Coast"]


def test_the_strips_stay_the_same_when_the_horizon_rolls_on():
    later = Horizon.from_dict(span(9 * 86_400 + 5000, 10 * 86_400))
    assert cut(polygon(box(0, 40, 2, 44))) == cut(polygon(box(0, 40, 2, 44)), horizon=later)


def test_the_scan_rate_sets_the_duration():
    for strip in cut(polygon(box(0, 50, 1, 52)), options=(2.5,)):
        assert strip.duration_s == pytest.approx(strip.length_km / 2.5, abs=0.02)


def flown_heading_deg(sat, lat_deg, ascending):
    times = START.timestamp() + np.arange(6000.0)
    x, y, z = rotate_about_pole(Propagator(sat.orbit).state_teme(times)[0], -gmst_rad(times)).T
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    at = np.argmin(np.abs(lat[:-1] - lat_deg) + 100 * ((np.diff(lat) > 0) != ascending))
    return (GEOD.inv(lon[at], lat[at], lon[at + 1], lat[at + 1])[0] + 90) % 180 - 90


INCLINED = satellite("LOW", orbit=orbit(inclination_deg=45))


@pytest.mark.parametrize(
    ("fleet", "fields", "lat_deg", "followed", "ascending"),
    [
        ([SOUTHBOUND_BY_DAY], {}, 0, SOUTHBOUND_BY_DAY, False),
        ([NORTHBOUND_BY_DAY], {}, -70, NORTHBOUND_BY_DAY, True),
        ([NORTHBOUND_BY_DAY, NORTHBOUND_BY_DAY, SOUTHBOUND_BY_DAY], {}, 40, NORTHBOUND_BY_DAY, True),
        ([RADAR], {}, 40, RADAR, False),
        ([RADAR], {"direction": "ascending"}, 40, RADAR, True),
        ([NORTHBOUND_BY_DAY, RADAR], {"looks": ["sar"]}, 40, RADAR, False),
        ([INCLINED, SOUTHBOUND_BY_DAY], {"satellites": ["LOW"]}, 30, INCLINED, False),
        ([INCLINED, INCLINED, SOUTHBOUND_BY_DAY], {}, 60, SOUTHBOUND_BY_DAY, False),
    ],
)
def test_strips_follow_the_usual_track_of_those_that_may_serve(fleet, fields, lat_deg, followed, ascending):
    strip, *_ = cut(polygon(box(0, lat_deg - 0.1, 0.1, lat_deg + 0.1)), fleet=fleet, **fields)
    assert heading_deg(strip) == pytest.approx(flown_heading_deg(followed, lat_deg, ascending), abs=1)


def test_beyond_the_tracks_strips_run_east_and_beyond_reach_are_warned_of():
    areas = [area(polygon(box(0, lat, 1, lat + 0.1)), id=f"at {lat}") for lat in (48, 53)]
    ([strip], _), [note] = cut_areas(areas, Cutting(20), [INCLINED], DAY)
    assert strip.lat_deg == strip.strip.to_lat_deg
    assert "at 53 (1 strip)" in note and "at 48" not in note


@pytest.mark.parametrize("scan_km_s", [1, 7, 20])
@pytest.mark.parametrize(("sat", "aside_deg"), [(NORTHBOUND_BY_DAY, 1.5), (RADAR, 3.5)], ids=["optical", "radar"])
@pytest.mark.parametrize("direction", ["ascending", "descending"])
def test_a_strip_of_the_default_length_can_be_flown_whichever_way_it_was_cut(sat, aside_deg, scan_km_s, direction):
    # The satellite crosses the equator northbound over 2° E.
    geometry = polygon(box(2 + aside_deg, 0, 2.01 + aside_deg, 9))
    strips = cut(geometry, 500, fleet=[sat], options=(scan_km_s,), direction=direction)
    strip = min(strips, key=lambda each: abs(each.lat_deg - 4))
    assert strip.length_km > 15
    seconds = np.arange(strip.steps(1) + 1)

    def flies(start_s):
        times = START.timestamp() + start_s + seconds
        position, velocity = Propagator(sat.orbit).state_teme(times)
        sight = rotate_about_pole(fixed_km(*scanned(strip, len(seconds))), gmst_rad(times)) - position
        down, right = -position, np.cross(velocity, position)
        x, y, z = (np.sum(sight * a, axis=1) / np.linalg.norm(a, axis=1) for a in (np.cross(right, down), right, down))
        off_nadir, roll, pitch = np.degrees(np.abs(np.arctan2([np.hypot(x, y), y, x], [z, z, np.hypot(y, z)])))
        if sat is RADAR:
            return off_nadir.max() <= 45 and roll.min() >= 15 and pitch.max() <= 15
        return off_nadir.max() <= 30

    assert sum(map(flies, range(-20, 140, 4))) >= 3


@pytest.mark.parametrize(
    ("geometry", "swath_km", "room"),
    [
        (polygon(box(0, 0, 90, 60)), 0.1, 500_000),
        (line([0, 0], [170, 0]), 0.05, 1000),
        (polygon(box(0, 0, 1, 1)), 20, 6),
    ],
    ids=["by its area", "by its lanes", "by a few"],
)
def test_an_area_that_passes_the_limit_on_requests_is_refused(geometry, swath_km, room):
    with pytest.raises(InputError, match=f"feature A: it needs at least .* room for {room:,}. Give a wider --swath"):
        cut_areas([area(geometry)], Cutting(swath_km), [RADAR], DAY, room)


def test_an_edge_taken_the_short_way_is_warned_of():
    areas = [area(polygon(box(179, 0, -179, 1))), area(polygon(box(179, 0, 181, 1)), id="B")]
    _, [note] = cut_areas(areas, Cutting(50), [RADAR], DAY)
    assert "short way round: feature A." in note


@pytest.mark.parametrize(
    ("geometry", "fields", "words"),
    [
        (polygon(box(28, 112, 29, 113)), {}, "swapped"),
        (polygon(box(5e5, 4e6, 6e5, 5e6)), {}, "WGS 84"),
        (polygon([[0, 0], [1, None], [1, 1]]), {}, "not a number"),
        (polygon([[0, 0], [1], [1, 1]]), {}, "must be lists"),
        (polygon([0, 0], [1, 1]), {}, "must be lists"),
        (polygon([]), {}, "must be lists"),
        (polygon(), {}, "no coordinates"),
        ({"type": "Polygon"}, {}, "where a list belongs"),
        ({"type": "Circle"}, {}, "'Circle'"),
        (polygon(box(0, 0, 1, 1)), {"looks": ["optical", "sar"]}, "two payloads"),
        (polygon(box(0, 0, 1, 1)), {"stereo": {"min_convergence_deg": 10, "max_convergence_deg": 30}}, "stereo"),
    ],
)
def test_a_bad_area_is_refused_by_name(geometry, fields, words):
    with pytest.raises(InputError, match=f"feature A: .*{words}"):
        cut(geometry, **fields)


@pytest.mark.parametrize(
    ("options", "flag"), [((0,), "--swath"), ((np.nan,), "--swath"), ((9, -1), "--scan"), ((9, 7, 501), "--max-strip")]
)
def test_bad_options_name_their_flag(options, flag):
    with pytest.raises(InputError, match=flag):
        Cutting(*options)


def strip_request(lon, lat, to_lon, to_lat, width_km=40, **fields):
    strip = {"to_lat_deg": to_lat, "to_lon_deg": to_lon, "width_km": width_km}
    return area(None, lat_deg=lat, lon_deg=lon, strip=strip, **fields).request


@pytest.mark.parametrize(
    ("ends", "around", "kind"),
    [
        ((10, 50, 11, 52), (9, 49.5, 12, 52.5), "Polygon"),
        ((179.5, -17, -179.5, -16), (-180, -17.5, -179, -15.5), "MultiPolygon"),
        ((200, 10, 201, 10), (-161, 9.5, -158, 10.5), "Polygon"),
        ((10, 89, 40, 89), (0, 88.5, 50, 89.5), "Polygon"),
        ((20, -89.5, 20, -90), (-180, -90, 180, -89.4), "Polygon"),
        ((20, 89.5, 20, 89.9), (-180, 89.4, 180, 90), "Polygon"),
    ],
)
def test_a_footprint_is_the_ground_that_the_strip_scans(ends, around, kind):
    strip, points = strip_request(*ends), scattered(*around)
    drawn = shape(footprint(strip))
    assert drawn.geom_type == kind and drawn.is_valid and shapely.box(-180, -90, 180, 90).covers(drawn)
    assert all(part.exterior.is_ccw for part in shapely.get_parts(drawn))
    assert np.mean(shapely.contains_xy(drawn, points) == covers(strip, points)) > 0.99


def test_a_strip_of_no_length_still_has_a_footprint():
    assert shape(footprint(strip_request(8, 47, 8, 47))).intersects(shapely.Point(8, 47).buffer(0.001))


def test_the_covered_share_is_that_of_each_groups_ground():
    strips = cut(polygons(box(0, 0, 1, 1), box(20, 0, 23, 1)), name="Isles")
    others = [strip_request(0, 0, 0, 1, id="B", group="Road"), area(None, id="C", group="Town").request]
    western = [strip.id for strip in strips if strip.lon_deg < 10]
    shares = covered_shares(scenario([RADAR], [*strips, *others]), [*western, "C"])
    assert shares == pytest.approx({"Isles": 0.25, "Road": 0}, abs=1e-4)
