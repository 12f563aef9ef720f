"""The summary's lines on data, delivery, cloud and areas."""

import pytest

from builders import at
from operations_day import CASE, CONTACT, LOOKS, day
from skyroster_client.cli.output import print_summary
from skyroster_client.wording import duration, share_percent


@pytest.fixture
def lines(capsys):
    def run(*arguments):
        print_summary(*arguments)
        return capsys.readouterr().out.splitlines()

    return run


def test_the_summary_of_a_day_of_operations(lines):
    assert lines(day(), CASE)[3:] == [
        "Data      60 Gbit taken, 45 Gbit sent in 1 contact, 15 Gbit left on board",
        "Delivery  5 min at the median, 6 min at worst, 2 images not down by the end",  # 387, 315 and 290 s.
        "Clear     1.8 images expected, of 3 with a forecast",
        "Areas     0 of 1 wholly covered, 1 in part",
        "          Park 75%",
    ]


def test_a_failed_look_takes_data_but_is_no_image(lines):
    looks = [LOOKS[0].model_copy(update={"failed": True}), *LOOKS[1:]]
    data, delivery, clear = lines(day(looks, frozen_before=at(150)), CASE)[3:6]
    assert "60 Gbit taken" in data
    assert "5 min at worst" in delivery
    assert clear == "Clear     1.0 images expected, of 2 with a forecast"


def test_without_the_scenario_deliveries_are_as_the_plan_states(lines):
    made = day(LOOKS[:1])
    assert lines(made)[3:] == ["Contacts  1", "Delivery  6 min at the median, 6 min at worst"]


def test_changes_are_told_by_name(lines):
    made = day(changes={"added": ["A"], "dropped": ["B", "gone"], "contacts_added": [CONTACT]})
    assert lines(made, CASE)[-4:] == [
        "Added     1: Accra [A]",
        "Dropped   2: Bouaké [B], gone",
        "Moved     none",
        "Contacts  1 added, 0 dropped",
    ]


@pytest.mark.parametrize(("share", "text"), [(0, "0%"), (0.001, "1%"), (0.5, "50%"), (0.999, "99%"), (1, "100%")])
def test_only_the_whole_is_called_whole(share, text):
    assert share_percent(share) == text


@pytest.mark.parametrize(("seconds", "text"), [(119, "119 s"), (3580, "1 h 0 min"), (9000, "2 h 30 min")])
def test_durations_are_readable(seconds, text):
    assert duration(seconds) == text
