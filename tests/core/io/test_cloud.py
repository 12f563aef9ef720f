"""Cloud cover from GRIB2 forecasts."""

import gzip
import struct

import numpy as np
import pytest

from builders import START, at, span
from gribs import (
    NO_BITMAP,
    WORLD,
    bits,
    degrees_grid,
    form,
    map_grid,
    message,
    product,
    section,
    signed,
    simple,
    wrapped,
)
from skyroster import InputError, Request
from skyroster.io.cloud import add_cloud
from skyroster.model.scenario import Horizon

DAY = Horizon.from_dict(span(0, 86_400))
HOUR = 3600
# Rows at 50° and 40° N; columns at 10° W, 0° and 10° E.
REGION, PERCENT = degrees_grid((2, 3), (50, 350), (40, 10)), [10, 20, 30, 40, 50, 60]
POINTS = [(lat, lon) for lat in (50, 40) for lon in (-10, 0, 10)]


def target(lat=0, lon=0, **fields):
    return Request.from_dict(
        {"id": f"{lat},{lon}", "lat_deg": lat, "lon_deg": lon, "value": 1, "duration_s": 1} | fields
    )


class Forecasts:
    """Reads contents as files, and keeps the warnings of the last read."""

    def __init__(self, folder):
        self.folder = folder

    def lists(self, files, requests):
        paths = [self.folder / f"{number}.grib2" for number in range(len(files))]
        for path, content in zip(paths, files, strict=True):
            path.unlink(missing_ok=True)
            path.write_bytes(content)
        requests, notes = add_cloud(requests, paths, DAY)
        self.warnings = "\n".join(notes)
        return [[((c.start - START).total_seconds() / HOUR, c.cover) for c in each.cloud] for each in requests]

    def series(self, *files, **fields):
        return self.lists(files, [target(**fields)])[0]

    def covers(self, content, places):
        return [found[0][1] if found else None for found in self.lists([content], [target(*each) for each in places])]


@pytest.fixture
def forecasts(tmp_path):
    return Forecasts(tmp_path)


@pytest.mark.parametrize(
    ("first", "last", "scan", "stored"),
    [
        ((50, 350), (40, 10), 0x00, [10, 20, 30, 40, 50, 60]),
        ((50, -10), (40, 10), 0x00, [10, 20, 30, 40, 50, 60]),
        ((40, 350), (50, 10), 0x40, [40, 50, 60, 10, 20, 30]),
        ((50, 10), (40, 350), 0x80, [30, 20, 10, 60, 50, 40]),
        ((50, 350), (40, 10), 0x20, [10, 40, 20, 50, 30, 60]),
        ((50, 350), (40, 10), 0x10, [10, 20, 30, 60, 50, 40]),
    ],
)
def test_every_scanning_order_gives_the_same_map(forecasts, first, last, scan, stored):
    content = message(stored, grid=degrees_grid((2, 3), first, last, scan))
    assert forecasts.covers(content, POINTS) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


@pytest.mark.parametrize(
    ("west", "east", "row"), [(0, 270, [1, 2, 3, 4]), (180, 90, [3, 4, 1, 2]), (-180, 180, [3, 4, 1, 2, 3])]
)
def test_a_global_grid_gives_the_nearest_point_east_and_west(forecasts, west, east, row):
    content = message(row * 3, grid=degrees_grid((3, len(row)), (90, west), (-90, east)))
    places = [(0, 44), (0, 46), (90, 179), (-90, -180), (0, -100), (0, 260), (0, -44), (0, 360)]
    assert forecasts.covers(content, places) == [0.01, 0.02, 0.03, 0.03, 0.04, 0.04, 0.01, 0.01]


@pytest.mark.parametrize(
    ("grid", "places"),
    [
        # The rotated equator crosses 10° E at 50° N.
        (degrees_grid((2, 2), (0, 0), (5, 5), 0x40, south_pole=(-40, 10)), [(50, 10), (49.7, 17.7), (55, 10)]),
        (map_grid((2, 2), (40, 260), 111, 40, 260, cone=True), [(40, -100), (40, -98.7), (41, -100)]),
        (map_grid((2, 2), (60, 260), 111, 60, 260, cone=False), [(60, -100), (60, -98), (61, -100)]),
        (map_grid((2, 2), (-60, 20), 111, -60, 20, cone=False), [(-60, 20), (-60, 22), (-59, 20)]),
        (degrees_grid((2, 2), (35.26, 0), (-35.26, 180), template=40), [(90, 0), (10, 170), (-90, 0)]),
    ],
    ids=["rotated", "Lambert", "north polar", "south polar", "Gaussian"],
)
def test_other_grids_are_read(forecasts, grid, places):
    assert forecasts.covers(message([10, 20, 30, 40], grid=grid), places) == [0.1, 0.2, 0.3]


def test_places_outside_the_region_or_without_a_value_are_warned_of(forecasts):
    content = message([10, np.nan, 9999, 40, 50, 100.4], grid=REGION)
    places = [(54, -14), (50, 0), (50, 10), (40, 14), (40, 16), (56, -10), (40, 180)]
    assert forecasts.covers(content, places) == [0.1, None, None, 1, None, None, None]
    assert "region misses 5 of 7 requests" in forecasts.warnings


def test_only_the_total_cover_is_taken(forecasts):
    others = [
        message(11, surface=214),
        message(12, surface=100),
        message(13, parameter=(0, 0)),
        message(14, parameter=(6, 3)),
        message(15, parameter=(6, 192)),
        message(16, until=6, statistic=2),
        message(17, parameter=(0, 0), grid=degrees_grid((1, 1), (0, 0), (0, 0), template=101)),
    ]
    assert forecasts.series(b"".join([*others, message(70, surface=200), *others])) == [(0, 0.7)]
    with pytest.raises(InputError, match="7 fields, but no total cloud cover"):
        forecasts.series(b"".join(others))


def test_ecmwfs_own_parameter_is_a_share(forecasts):
    assert forecasts.series(message(0.625, parameter=(6, 192), centre=98, surface=1)) == [(0, 0.625)]


def test_shares_that_claim_to_be_percent_are_warned_of(forecasts):
    forecasts.series(message([0, 0.3, 0.5, 1] * 3))
    assert "shares and not percent" in forecasts.warnings


def test_every_field_of_a_message_is_read(forecasts):
    content = wrapped(WORLD, product(0), simple([10] * 12), product(3), simple([20] * 12))
    assert forecasts.series(b"HEADING\r\n" + content + bytes(30)) == [(0, 0.1), (3, 0.2)]


def groups(template, bases, widths, lengths, offsets, firsts=(), missing=0):
    """Complex packing, with bases of 7 bits."""
    sizes = struct.pack(">BB8xIBBIBIB", 1, missing, len(bases), 0, 3, 0, 1, lengths[-1], 3)
    differences = bytes([len(firsts) - 1, 2]) if firsts else b""
    lists = bits(bases, 7), bits(widths, 3), bits([*lengths[:-1], 0], 3), bits(offsets, np.repeat(widths, lengths))
    data = section(7, *(signed(first, 2) for first in firsts), *lists)
    return wrapped(REGION, product(), form(6, template, 7, sizes, differences, reference=10), NO_BITMAP, data)


@pytest.mark.parametrize(
    ("content", "percent"),
    [
        (groups(2, [5, 70], [2, 0], [4, 2], [0, 1, 2, 3, 0, 0]), [15, 16, 17, 18, 80, 80]),
        (groups(2, [5, 127], [2, 0], [4, 2], [0, 3, 2, 1, 0, 0], missing=1), [15, None, 17, 16, None, None]),
        (groups(3, [0, 9], [2, 0], [4, 2], [0, 1, 2, 3, 0, 0], firsts=(30, -4)), [40, 37, 35, 34, 39, 44]),
        (groups(3, [0], [3], [6], [0, 7, 0, 1, 5, 0], firsts=(30, 32, -1), missing=1), [40, None, 42, 44, 50, 55]),
    ],
    ids=["groups", "missing", "differences", "second differences"],
)
def test_complex_packing_is_unpacked(forecasts, content, percent):
    assert forecasts.covers(content, POINTS) == [each and each / 100 for each in percent]


def test_ccsds_packing_is_unpacked(forecasts):
    packed_by_eccodes = bytes.fromhex(
        "000000190500000006002a412000008002000008000e2000800000000606ff0000001c07800080100200400ffffffe000000000000000000000000"
    )
    assert forecasts.covers(wrapped(REGION, product(), packed_by_eccodes), POINTS) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


def test_times_are_gathered_from_files_in_any_order(forecasts):
    files = message(30, 12) + message(10, 0), message(40, 12, run=6), message(20, 6)
    assert forecasts.series(*files) == [(0, 0.1), (6, 0.2), (12, 0.3), (18, 0.4)]
    assert not forecasts.warnings


HOURS = b"".join(message(p, h, run=-12) for h, p in {0: 5, 9: 10, 15: 20, 18: 20.01, 21: 30, 30: 20, 36: 90}.items())


def test_only_changes_that_matter_to_the_horizon_are_kept(forecasts):
    assert forecasts.series(HOURS) == [(-3, 0.1), (3, 0.2), (9, 0.3), (18, 0.2)]


def test_only_changes_within_a_requests_own_times_are_kept(forecasts):
    assert forecasts.series(HOURS, earliest=at(7 * HOUR), latest=at(18 * HOUR)) == [(6, 0.2), (9, 0.3)]


def test_of_one_time_the_newest_run_counts_and_then_the_last_file(forecasts):
    old, new = message(10, 6, run=-6), message(20)
    assert forecasts.series(old, new) == forecasts.series(new, old) == [(0, 0.2)]
    assert forecasts.series(new, message(30)) == [(0, 0.3)]


def test_a_fine_regional_grid_is_laid_over_a_global_one(forecasts):
    assert forecasts.covers(message(PERCENT, grid=REGION) + message(99), [(50, 0), (0, 0)]) == [0.2, 0.99]


def test_an_ensembles_members_are_averaged(forecasts):
    assert forecasts.series(message(0, member=1), message(0, member=1), message(90, member=2)) == [(0, 0.45)]


def test_an_average_holds_over_the_part_of_its_period_that_is_new(forecasts):
    averages = message(10, 0, until=3), message(20, 0, until=6), message(30, 6, until=9)
    assert forecasts.series(*averages) == [(0, 0.1), (3, 0.2), (6, 0.3)]


def test_an_instant_is_preferred_to_an_average_up_to_it(forecasts):
    assert forecasts.series(message(10), message(20, 3), message(99, 0, until=3)) == [(0, 0.1), (3, 0.2)]


@pytest.mark.parametrize(
    ("run", "words"), [(-100, "misses the horizon"), (30, "misses the horizon"), (0, "leaves 21 hours of the horizon")]
)
def test_times_that_miss_the_horizon_are_warned_of(forecasts, run, words):
    found = forecasts.series(message(10, run=run), message(20, 3, run=run))
    assert found[0] == ((run, 0.1) if run >= 0 else (run + 3, 0.2))
    assert words in forecasts.warnings


def test_a_strip_takes_the_mean_along_it(forecasts):
    content = message([0, 100] * 2, grid=degrees_grid((2, 2), (1, 177), (-1, 183)))
    strip = {"to_lat_deg": 0, "to_lon_deg": -177, "width_km": 10}
    assert forecasts.series(content, lon=179, strip=strip) == [(0, pytest.approx(0.75, abs=0.02))]


def test_a_requests_own_cloud_is_kept(forecasts):
    requests = [target(cloud=[{"start": START, "cover": 0.9}]), target(1, 1)]
    assert forecasts.lists([message(10)], requests) == [[(0, 0.9)], [(0, 0.1)]]


GOOD = message(PERCENT, grid=REGION)
BAD = {
    "empty": b"",
    "not a GRIB2 file": b"<html>No GRIB files were found</html>",
    "gzip": gzip.compress(GOOD),
    "edition 1": b"GRIB\0\0\x20\1" + bytes(24),
    "cut short": GOOD + GOOD[:-9],
    "damaged or": GOOD + b"XXXX" + GOOD[4:],
    "damaged": wrapped(REGION, product(), form(6, 41, 16), NO_BITMAP, section(7, b"not a picture")),
    "template 5.4": wrapped(REGION, product(), form(6, 4, 0), NO_BITMAP, section(7)),
    "24 bits": wrapped(REGION, product(), form(6, 42, 24), NO_BITMAP, section(7)),
    "template 3.101": message(1, grid=degrees_grid((1, 1), (0, 0), (0, 0), template=101)),
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_file_is_refused_by_name_and_nothing_is_printed(forecasts, capfd, words):
    with pytest.raises(InputError, match=rf"0\.grib2: .*{words}"):
        forecasts.series(BAD[words])
    assert not capfd.readouterr().err


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        add_cloud([target()], [tmp_path / "absent"], DAY)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        GOOD,
        groups(3, [0, 9], [2, 0], [4, 2], [0, 1, 2, 3, 0, 0], firsts=(30, -4)),
        message([1, 2, np.nan, 4], until=3, grid=map_grid((2, 2), (40, 0), 111, 40, 0, cone=True)),
    ],
    ids=["simple", "complex", "projected"],
)
def test_damage_to_any_byte_gives_covers_or_a_refusal(forecasts, capfd, content):
    refused = 0
    for place in range(len(content)):
        try:
            [cover] = forecasts.covers(
                content[:place] + bytes([content[place] ^ 0xFF]) + content[place + 1 :], [(40, 0)]
            )
            assert cover is None or 0 <= cover <= 1
        except InputError:
            refused += 1
    assert refused > 50 and not capfd.readouterr().err
