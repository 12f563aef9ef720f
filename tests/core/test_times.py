import time
from datetime import UTC, datetime

import pytest

from skyroster.model.times import date_order, format_time, parse_time


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-30T14:05:00Z",
        "2026-03-30t14:05:00.000z",
        "2026-03-30 14:05",
        "2026-03-30 14:05:00 UTC",
        "2026-03-30T22:05+08:00",
        "2026-03-30 08:35 GMT-0530",
        "2026-03-31 00:05 +10",
        "20260330T140500Z",
        "2026-089T14:05:00",
        "2026/3/30 14:05",
        "2026年3月30日 14:05",
        "30.03.2026 14:05",
        "3/30/26 2:05 PM",
        "30-Mar-26 14:05",
        "Mon, 30 Mar 2026 14:05:00 GMT",
        "March 30th, 2026 at 2:05pm",
    ],
)
def test_spellings_of_one_time(text):
    assert format_time(parse_time(text)) == "2026-03-30T14:05:00Z"


@pytest.mark.parametrize("text", ["2026-03-30", "2026-03-29T24:00:00Z", "3/30/2026 12 AM"])
def test_spellings_of_midnight(text):
    assert parse_time(text) == datetime(2026, 3, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["", "46111", "2026-02-30", "2026-366", "2026-03-30 25:00", "2026-03-30 14:05 CST", "14:05", "March 2026"]
)
def test_what_is_not_a_time_is_refused(text):
    with pytest.raises(ValueError, match="is not a time"):
        parse_time(text)


def test_an_ambiguous_date_needs_an_order():
    with pytest.raises(ValueError, match="04 January 2026 or 01 April 2026"):
        parse_time("01/04/2026")
    assert parse_time("01/04/2026", "mdy").month == 1
    assert parse_time("04/04/2026").month == 4


def test_dates_that_disagree_prove_no_order():
    assert date_order(["30/03/2026", "01/04/2026", "2026-01-02"]) == "dmy"
    assert date_order(["30/03/2026", "03/30/2026"]) is None


def test_the_machines_zone_is_not_used(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CST-8")
        time.tzset()
        parsed = parse_time("2026-03-30T00:00:00")
    time.tzset()
    assert parsed == datetime(2026, 3, 30, tzinfo=UTC)
