"""Stereo boxes and covers, against every pair and triple of starts."""

import random
from itertools import pairwise

import numpy as np
import pytest

import dense
from builders import STEPPED, TRAPEZOID, orbit, request, satellite, scenario, span
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.stereo import stereo_views


def stereo(least, most, views=2):
    return {"views": views, "min_convergence_deg": least, "max_convergence_deg": most}


def random_case(seed):
    rng = random.Random(seed)
    slow = {"trapezoid": {"rate_deg_s": rng.uniform(0.5, 1.2), "accel_deg_s2": 0.1}}
    flyer = satellite(
        orbit=orbit(altitude_km=rng.choice([500, 700, 3000])),
        pointing={"max_off_nadir_deg": rng.uniform(20, 40), "min_off_nadir_deg": rng.choice([0, 0, 12])},
        slew=rng.choice([STEPPED, TRAPEZOID, slow, {"stepped": {"rate_deg_s": 1}}]),
        unavailable=[span(490, 505)] * (rng.random() < 0.3),
    )
    wanted = []
    for k in range(3):
        least = rng.uniform(0, 35)
        order = stereo(least, least + rng.choice([0.3, 3, 15]), rng.choice([2, 3]))
        wanted.append(request(f"R{k}", flyer, 500, rng.uniform(-200, 200), stereo=order, duration_s=rng.choice([3, 9])))
    return scenario([flyer], [request("plain", flyer, 500), *wanted], length_s=1000, step_s=rng.choice([2, 3]))


class Truth:
    """`follows` and `flyable` say, for the starts of two neighbouring views, whether rule 9 and also rule 4 hold."""

    def __init__(self, case, wanted):
        looks, order, step_s = dense.Looks(case, case.satellites[0], wanted), wanted.stereo, case.horizon.step_s
        self.starts, self.views, self.span = looks.starts(), order.views, 600 // step_s
        self.greatest = looks.off_nadir.max(axis=1)[self.starts]
        sky, sight = looks.sky[self.starts, 0], looks.sight[self.starts]
        convergence, self.gaps = dense.angle_deg(sky[:, None], sky), self.starts - self.starts[:, None]
        self.follows = (order.min_convergence_deg <= convergence) & (convergence <= order.max_convergence_deg)
        self.follows &= (wanted.steps(step_s) <= self.gaps) & (self.gaps <= self.span)
        if slew := case.satellites[0].slew.stepped:
            attitude = np.stack([looks.roll, looks.pitch], axis=-1)[self.starts]
            turn = np.abs(attitude[:, None, -1] - attitude[:, 0]).max(axis=-1)
            slew_s = turn / slew.rate_deg_s + 5 * (1 + np.searchsorted([15, 40, 60], turn))
        else:
            slew, turn = case.satellites[0].slew.trapezoid, dense.angle_deg(sight[:, None, -1], sight[:, 0])
            rate, accel = slew.rate_deg_s, slew.accel_deg_s2
            slew_s = slew.settle_s + np.where(
                turn <= rate**2 / accel, 2 * (turn / accel) ** 0.5, turn / rate + rate / accel
            )
        spare_s = (self.gaps - wanted.steps(step_s)) * step_s - slew_s
        self.flyable, self.with_margin = self.follows & (spare_s >= 0), self.follows & (spare_s >= 0.02)

    def sets(self, follows):
        """A row for each, of places in `starts`."""
        if self.views == 2:
            return np.argwhere(follows)
        a, b = np.nonzero(follows)
        pair, c = np.nonzero(follows[b] & (self.gaps[a] <= self.span))
        return np.stack([a[pair], b[pair], c], axis=1)

    def places(self, row):
        places = np.flatnonzero((row["first"] <= self.starts) & (self.starts <= row["last"]))
        assert len(places) == row["last"] - row["first"] + 1
        return places


@pytest.fixture(scope="module")
def found():
    results = []
    for case in map(random_case, range(24)):
        geometry = Geometry(case)
        windows = geometry.windows_of(0)
        views = stereo_views(geometry, 0, windows)
        for rows in views:
            assert (windows["request"][rows["window"]] > 0).all()
            assert (windows["first"][rows["window"]] <= rows["first"]).all()
            assert (rows["last"] <= windows["last"][rows["window"]]).all()
        for place, wanted in enumerate(case.requests[1:], 1):
            own = views._make(rows[windows["request"][rows["window"]] == place] for rows in views)
            results.append((Truth(case, wanted), own))
    return results


def test_any_starts_in_a_box_make_a_set_and_some_can_be_flown(found):
    for truth, views in found:
        for box in views.boxes.reshape(-1, truth.views):
            assert box["view"].tolist() == list(range(truth.views))
            assert box["last"][-1] - box["first"][0] <= truth.span
            for a, b in pairwise(box):
                assert truth.follows[np.ix_(truth.places(a), truth.places(b))].all()
                assert truth.flyable[np.ix_(truth.places(a), truth.places(b))].any()


def test_there_is_a_box_just_when_a_set_can_be_flown(found):
    flyable = [bool(len(truth.sets(truth.flyable))) for truth, _ in found]
    assert [bool(len(views.boxes)) for _, views in found] == flyable
    assert 15 < sum(flyable) < len(found) - 15


def test_a_box_holds_the_set_nearest_to_nadir(found):
    for truth, views in found:
        if len(views.nearest):
            least = truth.greatest[truth.sets(truth.with_margin)].max(axis=1).min()
            assert truth.greatest[np.searchsorted(truth.starts, views.nearest["first"])].max() <= least + 1e-6
            boxes, starts = views.boxes.reshape(-1, truth.views), views.nearest["first"]
            assert ((boxes["first"] <= starts) & (starts <= boxes["last"])).all(axis=1).any()


def test_covers_hold_every_set(found):
    for truth, views in found:
        for view, starts in enumerate(truth.starts[truth.sets(truth.follows)].T):
            rows = views.covers[views.covers["view"] == view]
            assert set(starts.tolist()) <= {k for row in rows for k in range(row["first"], row["last"] + 1)}


def test_an_ordinary_pass_has_several_boxes_with_slack():
    flyer = satellite(pointing={"max_off_nadir_deg": 30}, slew=TRAPEZOID)
    geometry = Geometry(scenario([flyer], [request("A", flyer, 200, 50, stereo=stereo(20, 35))]))
    boxes = stereo_views(geometry, 0, geometry.windows_of(0)).boxes
    assert 6 <= len(boxes) // 2 <= 11
    assert np.median(boxes["last"] - boxes["first"]) >= 8


def test_a_window_of_hours_has_few_boxes_and_is_covered_whole():
    flyer = satellite(orbit=orbit(altitude_km=20_000))
    geometry = Geometry(scenario([flyer], [request("A", flyer, 9000, stereo=stereo(2, 4))], length_s=18_000))
    windows = geometry.windows_of(0)
    views = stereo_views(geometry, 0, windows)
    assert windows["last"][0] - windows["first"][0] > 10_000
    assert 2 <= len(views.boxes) // 2 <= 11
    assert views.covers[["first", "last"]].tolist() == windows[["first", "last"]].tolist() * 2


def test_flown_views_leave_boxes_for_the_rest():
    flyer = satellite()
    case = scenario([flyer], [request("A", flyer, 200, stereo=stereo(15, 25, views=3))])
    geometry, truth = Geometry(case), Truth(case, case.requests[0])
    windows = geometry.windows_of(0)
    windows["first"] = 160
    boxes = stereo_views(geometry, 0, windows, {0: [150]}).boxes.reshape(-1, 2)
    assert boxes["view"].tolist() == [[1, 2]] * len(boxes) != []
    for second, third in boxes:
        assert truth.follows[np.searchsorted(truth.starts, 150), truth.places(second)].all()
        assert truth.follows[np.ix_(truth.places(second), truth.places(third))].all()
