"""The checker's rules 11 and 12, on cases that are worked by hand.

A second of a look makes 1 Gbit and a second of a contact sends as much. The station is overhead at 300 s.
"""

import pickle

import numpy as np
import pytest

from builders import (
    at,
    battery,
    contact,
    is_valid,
    look,
    only_violation,
    plan,
    request,
    satellite,
    scenario,
    span,
    station,
    storage,
)
from skyroster import Plan, check
from skyroster.check import charge_curves, observations, storage_curves, survey, verdict

SAT = satellite()


def sender(id="S1", **fields):
    return satellite(id, storage=storage(**fields))


def ground(*satellites, requests=(), step_s=1, **fields):
    return scenario(satellites or [sender()], requests, stations=[station("G", SAT, **fields)], step_s=step_s)


def held(*spans_s, satellite_id="S1"):
    return [contact(satellite_id, "G", *each) for each in spans_s]


def shots(**wanted):
    """For each request: when its look starts, how long it lasts, and any deadline. Gives the requests and the looks."""
    requests = [
        request(id, SAT, start_s, duration_s=length_s, deliver_by=at(*due_s) if due_s else None)
        for id, (start_s, length_s, *due_s) in wanted.items()
    ]
    return requests, [look(id, "S1", *times[:2]) for id, times in wanted.items()]


def delivered_s(case, looks, contacts, **fields):
    flown = plan(case, looks, contacts=contacts, **fields)
    assert check(case, flown).violations == ()
    return [each.delivered and (each.delivered - at(0)).total_seconds() for each in flown.observations]


class TestContacts:
    @pytest.mark.parametrize(
        ("fields", "good", "bad", "words"),
        [
            ({}, (60, 540), (30, 300), "the station needs at least 10°"),
            ({"min_elevation_deg": 45}, (230, 370), (230, 390), "the station needs at least 45°"),
            ({"min_contact_s": 60}, (200, 260), (200, 259), "lasts 59 s"),
            ({"step_s": 10}, (200, 260), (200, 265), "off the 10 s grid"),
            ({"min_elevation_deg": 0}, (500, 600), (500, 601), "not inside the horizon"),
            ({}, (200, 201), (200, 200), "does not end after it starts"),
            ({"unavailable": [span(260, 270)]}, (200, 260), (200, 261), "the station is unavailable"),
            ({"booked": [{"satellite_id": "S1", **span(200, 260)}]}, (200, 260), (199, 260), "booked"),
        ],
    )
    def test_a_contact_keeps_to_its_stations_limits(self, fields, good, bad, words):
        case = ground(**fields)
        assert is_valid(case, [], contacts=held(good))
        assert words in only_violation(case, [], contacts=held(bad))

    def test_a_satellites_outage_stops_contacts_too(self):
        case = ground(satellite(storage=storage(), unavailable=[span(250, 255)]))
        assert "the satellite is unavailable" in only_violation(case, [], contacts=held((200, 300)))

    def test_a_booking_is_for_one_satellite(self):
        case = ground(sender(), sender("S2"), booked=[{"satellite_id": "S2", **span(0, 600)}])
        assert "booked" in only_violation(case, [], contacts=held((200, 300)))

    def test_a_satellite_has_one_contact_at_a_time(self):
        assert is_valid(ground(antennas=2), [], contacts=held((200, 300), (300, 400)))
        assert "overlaps another" in only_violation(ground(antennas=2), [], contacts=held((200, 300), (299, 400)))

    @pytest.mark.parametrize(
        ("ids", "words"),
        [(("S9", "G"), "names a satellite"), (("S1", "H"), "names a station"), (("S2", "G"), "without storage")],
    )
    def test_a_contact_needs_a_station_and_a_satellite_with_storage(self, ids, words):
        assert words in only_violation(ground(sender(), satellite("S2")), [], contacts=[contact(*ids, 200, 300)])

    def test_two_satellites_take_turns_at_one_antenna_with_time_to_set_up(self):
        def turns(start_s):
            return held((100, 200)) + held((start_s, 400), satellite_id="S2")

        case = ground(sender(), sender("S2"), setup_s=60)
        assert is_valid(case, [], contacts=turns(260))
        assert only_violation(case, [], contacts=turns(259)) == (
            "The contact of S2 with G at 2026-03-20T12:04:19Z needs an antenna from 2026-03-20T12:03:19Z, "
            "and none is free until 2026-03-20T12:03:20Z."
        )

    def test_two_antennas_serve_two_satellites_and_not_three(self):
        case = ground(sender(), sender("S2"), sender("S3"), antennas=2)
        contacts = [contact(f"S{k}", "G", 200 + k, 300) for k in (1, 2, 3)]
        assert is_valid(case, [], contacts=contacts[:2])
        assert "The contact of S3" in only_violation(case, [], contacts=contacts)

    def test_a_guard_keeps_looks_and_contacts_apart(self):
        requests, looks = shots(A=(300, 10))
        case = ground(sender(guard_s=30), requests=requests)
        assert is_valid(case, looks, contacts=held((200, 270), (340, 400)))
        assert "is 29 s from the look at A" in only_violation(case, looks, contacts=held((200, 271)))
        assert "is 29 s from the look at A" in only_violation(case, looks, contacts=held((339, 400)))

    def test_a_guard_of_zero_is_not_the_same_as_none(self):
        requests, looks = shots(A=(300, 10))
        assert is_valid(ground(requests=requests), looks, contacts=held((200, 400)))
        assert "overlaps the look" in only_violation(
            ground(sender(guard_s=0), requests=requests), looks, contacts=held((200, 400))
        )

    def test_a_contact_draws_on_the_battery(self):
        case = ground(satellite(storage=storage(), battery=battery(capacity_wh=10, downlink_w=360)))
        ((_, curve),) = charge_curves(case, [], held((200, 260)))
        assert np.interp(at(0).timestamp() + np.array([200, 230, 600]), *curve) == pytest.approx([10, 7, 4])
        assert "2.0 Wh short" in only_violation(case, [], contacts=held((200, 320)))


class TestDelivery:
    def test_the_oldest_goes_first_and_what_was_on_board_is_oldest(self):
        requests, looks = shots(A=(50, 10), B=(100, 20))
        assert delivered_s(ground(sender(initial_gbit=5), requests=requests), looks, held((200, 300))) == [215, 235]

    def test_the_earliest_deadline_goes_before_all_else(self):
        requests, looks = shots(A=(50, 10), B=(100, 10, 400), C=(150, 10, 300))
        assert delivered_s(ground(sender(initial_gbit=5), requests=requests), looks, held((200, 300))) == [
            235,
            220,
            210,
        ]

    def test_an_urgent_look_interrupts_anothers_download(self):
        # A has 10 Gbit to go when B ends at 220 s, and waits for B's 10.
        requests, looks = shots(A=(100, 30), B=(210, 10, 230))
        assert delivered_s(ground(requests=requests), looks, held((200, 300))) == [240, 230]

    def test_a_look_is_sent_only_from_its_end(self):
        requests, looks = shots(A=(250, 10))
        assert delivered_s(ground(requests=requests), looks, held((200, 300))) == [270]

    def test_a_download_carries_on_in_the_next_contact_and_may_never_end(self):
        requests, looks = shots(A=(50, 10), B=(100, 20), C=(150, 10))
        assert delivered_s(ground(requests=requests), looks, held((200, 210), (300, 305), (400, 420))) == [
            210,
            415,
            None,
        ]

    @pytest.mark.parametrize(("rate", "seconds"), [(0.3, 234), (0.1, 300)])
    def test_delivery_is_rounded_up_but_not_for_rounding_errors(self, rate, seconds):
        requests, looks = shots(A=(100, 10, 300))
        assert delivered_s(ground(sender(downlink_gbit_s=rate), requests=requests), looks, held((200, 300))) == [
            seconds
        ]

    @pytest.mark.parametrize(
        ("due_s", "spans_s", "words"),
        [(209, [(200, 300)], "comes down 1 s late"), (9000, [], "not down within the horizon")],
    )
    def test_a_deadline_must_be_met_within_the_horizon(self, due_s, spans_s, words):
        requests, looks = shots(A=(100, 10, due_s))
        assert words in only_violation(ground(requests=requests), looks, contacts=held(*spans_s))

    def test_without_storage_a_look_is_delivered_at_its_end(self):
        requests, looks = shots(A=(100, 10, 110))
        assert delivered_s(scenario([SAT], requests), looks, []) == [None]
        assert "1 s late" in only_violation(scenario([SAT], requests), [look("A", "S1", 101, 10)])

    @pytest.mark.parametrize(("stated", "words"), [(None, "lacks `delivered`"), (at(212), "claims to be delivered")])
    def test_the_stated_time_must_be_true(self, stated, words):
        case = ground(requests=shots(A=(100, 10))[0])
        flown = Plan(value=1, observations=[look("A", "S1", 100, 10, delivered=stated)], contacts=held((200, 300)))
        (violation,) = check(case, flown).violations
        assert words in violation
        assert violation.endswith("but is down at 2026-03-20T12:03:30Z.")


class TestStorage:
    def test_a_full_store_takes_a_look_only_once_there_is_room_for_all_of_it(self):
        requests, looks = shots(A=(100, 20), B=(210, 10))
        case = ground(sender(capacity_gbit=25, initial_gbit=5), requests=requests)
        assert is_valid(case, looks, contacts=held((200, 300)))
        assert "to 26 Gbit, beyond its capacity of 25" in only_violation(case, looks, contacts=held((201, 300)))

    def test_a_contact_with_nothing_to_send_makes_no_room_for_later(self):
        requests, looks = shots(A=(300, 10), B=(350, 10))
        case = ground(sender(capacity_gbit=15), requests=requests)
        assert "to 20 Gbit" in only_violation(case, looks, contacts=held((100, 310)))

    def test_little_may_be_left_at_the_end(self):
        requests, looks = shots(A=(100, 20))
        case = ground(sender(initial_gbit=10, final_gbit=5), requests=requests)
        assert is_valid(case, looks, contacts=held((200, 225)))
        assert "still holds 6 Gbit" in only_violation(case, looks, contacts=held((200, 224)))

    def test_what_is_left_is_no_fault_without_a_new_look(self):
        requests, looks = shots(A=(100, 20))
        case = ground(sender(initial_gbit=10, final_gbit=5), requests=requests)
        assert is_valid(case, [])
        assert is_valid(case, looks, frozen_before=at(101))

    def test_the_curve_jumps_at_a_look_and_falls_until_nothing_is_ready(self):
        requests, looks = shots(A=(100, 20), B=(250, 10))
        case, contacts = ground(sender(initial_gbit=5), requests=requests), held((200, 265), (300, 400))
        ((_, (times, held_gbit)),) = storage_curves(case, looks, contacts)
        assert list(zip(times - at(0).timestamp(), held_gbit, strict=True)) == [
            *[(0, 5), (100, 5), (100, 25), (120, 25), (200, 25), (225, 0)],
            *[(250, 0), (250, 10), (260, 10), (265, 5), (300, 5), (305, 0), (400, 0), (600, 0)],
        ]
        assert survey(case, Plan(observations=looks, contacts=contacts)).sent_gbit == (30, 5)


class TestHistory:
    LOST = ({"request_id": "A", "reason": "lost"},)

    def test_a_contact_that_has_begun_is_not_judged_but_still_sends(self):
        requests, looks = shots(A=(10, 10))
        case = ground(requests=requests, min_contact_s=500)
        assert delivered_s(case, looks, [contact("S1", "gone", 20, 25), *held((26, 40))], frozen_before=at(30)) == [31]

    def test_a_contact_under_way_stops_where_an_outage_begins(self):
        case = ground(unavailable=[span(210, 220), span(280, 600)])
        assert is_valid(case, [], contacts=held((200, 280)), frozen_before=at(250))
        assert "unavailable" in only_violation(case, [], contacts=held((200, 281)), frozen_before=at(250))

    def test_it_keeps_its_antenna_and_its_guard_against_what_is_new(self):
        requests, looks = shots(A=(310, 10))
        case = ground(sender(guard_s=30), sender("S2"), requests=requests)
        both = held((200, 300)) + held((290, 400), satellite_id="S2")
        assert "antenna" in only_violation(case, [], contacts=both, frozen_before=at(250))
        assert "10 s from the look" in only_violation(case, looks, contacts=both[:1], frozen_before=at(250))
        assert is_valid(case, looks, contacts=both, frozen_before=at(311))

    def test_a_flown_look_that_comes_down_late_is_lost(self):
        requests, looks = shots(A=(100, 10, 205))
        assert is_valid(
            ground(requests=requests),
            looks,
            contacts=held((200, 300)),
            frozen_before=at(150),
            unplanned=self.LOST,
            value=0,
        )

    def test_history_may_overfill_the_store_and_its_data_outlives_its_request(self):
        requests, looks = shots(A=(100, 30), B=(200, 5))
        case = ground(sender(capacity_gbit=20), requests=requests[1:])
        assert is_valid(case, looks[:1], frozen_before=at(150))
        assert "to 35 Gbit" in only_violation(case, looks, frozen_before=at(150))

    def test_a_look_under_way_keeps_its_time_though_its_request_is_gone(self):
        requests, looks = shots(A=(100, 30), B=(120, 5))
        assert "overlaps the look at A" in only_violation(scenario([SAT], requests[1:]), looks, frozen_before=at(110))

    def test_what_came_before_the_horizon_is_in_the_initial_data(self):
        requests, (_, new) = shots(A=(-50, 30, -10), B=(100, 10))
        old = look("A", "S1", -50, 30, delivered=at(-15))
        case = ground(sender(initial_gbit=8, capacity_gbit=13), requests=requests)
        assert delivered_s(case, [old, new], held((-100, 5), (200, 300)), frozen_before=at(50), value=2) == [-15, 213]

    def test_a_failed_look_keeps_its_data_loses_its_deadline_and_may_be_taken_again(self):
        case = ground(requests=shots(A=(100, 10, 210))[0])
        looks = [look("A", "S1", 80, 10, failed=True), look("A", "S1", 120, 10)]
        assert delivered_s(case, looks, held((200, 300)), frozen_before=at(100), value=1) == [220, 210]
        assert is_valid(case, looks[:1], frozen_before=at(100), value=0)

    def test_only_history_can_have_failed(self):
        case = ground(requests=shots(A=(100, 10))[0])
        assert "only history" in only_violation(case, [look("A", "S1", 100, 10, failed=True)])


class TestSurveys:
    @pytest.fixture
    def flown(self):
        case = ground(sender(), sender("S2"), requests=[request("A", SAT, looks=["any", "any"], deliver_by=at(400))])
        looks = [look("A", "S1", 100), look("A", "S2", 90)]
        return case, plan(case, looks, contacts=held((200, 300)) + held((300, 400), satellite_id="S2"))

    @staticmethod
    def apart(case, whole):
        """As workers make them: each from only its own satellite's part of the plan, and sent back."""
        for id_ in "S2", "S1":
            looks, contacts = (
                [each for each in items if each.satellite_id == id_] for items in (whole.observations, whole.contacts)
            )
            yield pickle.loads(pickle.dumps(survey(case, Plan(observations=looks, contacts=contacts), [id_])))

    def test_surveys_made_apart_give_the_same_looks_and_verdict(self, flown):
        case, whole = flown
        surveys = list(self.apart(case, whole))
        assert observations(surveys) == observations([survey(case, whole)])
        assert verdict(case, whole, surveys) == check(case, whole)
        assert verdict(case, whole, surveys).valid

    def test_the_looks_that_they_give_survive_a_file(self, flown):
        looks = observations([survey(*flown)])
        assert Plan.from_dict(Plan(observations=looks).to_dict()).observations == looks

    def test_a_satellite_cannot_pass_by_being_left_out(self, flown):
        with pytest.raises(ValueError, match="not of exactly the plan's looks"):
            verdict(*flown, list(self.apart(*flown))[:1])
