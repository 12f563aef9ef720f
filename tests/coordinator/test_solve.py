import pickle
import random
import re
import threading

import numpy as np
import pytest

from builders import START, TRAPEZOID, at, battery, orbit, random_scenario, request, satellite, scenario
from skyroster import InputError, Scenario, check
from skyroster.io.paper_cases import paper_case
from skyroster.model.options import Options
from skyroster_coordinator import solve
from skyroster_coordinator.algorithms.base import Budget, Setup
from skyroster_coordinator.algorithms.flexible import flexible_requests
from skyroster_coordinator.algorithms.plus import HvnsaPlus
from skyroster_coordinator.executors.base import Threads
from skyroster_coordinator.solve import loop, steps
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run
from skyroster_workers.problem import fleet
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.schedule.state import Solution


@pytest.fixture(scope="module")
def crowded():
    """Large enough for two blocks, and with too little room for everything."""
    case = paper_case("C4", 3)
    return case.model_copy(
        update={"horizon": case.horizon.model_copy(update={"end": case.horizon.start + (at(20_000) - START)})}
    )


def done(plan):
    return {look.request_id for look in plan.observations}


@pytest.mark.parametrize("batteries", [False, True])
def test_every_plan_of_a_random_scenario_is_valid(batteries):
    for seed in range(1000, 1080):
        case = random_scenario(seed, batteries=batteries, requests=seed % 25)
        assert check(case, solve(case, iterations=6, seed=seed, workers=1)).violations == ()


@pytest.mark.parametrize(
    "case",
    [
        scenario(),
        scenario([satellite()]),
        scenario([], [request("A", lat_deg=0, lon_deg=0)]),
        scenario([satellite(battery=battery())], [request("A", lat_deg=0, lon_deg=180)]),
        scenario([satellite()], [request("A", satellite())], length_s=3, step_s=5),
    ],
    ids=["nothing", "no requests", "no satellites", "no windows", "no whole step"],
)
def test_with_nothing_to_plan_it_stops_at_once_with_an_optimal_empty_plan(case):
    plan = solve(case, time_limit_s=600)
    assert (plan.value, plan.upper_bound, plan.statistics.stopped_by) == (0, 0, "optimal")
    assert len(plan.unplanned) == len(case.requests)


def test_a_seed_and_iterations_give_one_plan_on_any_number_of_workers(crowded):
    one, two, other_seed = (solve(crowded, iterations=30, seed=s, workers=w) for s, w in [(1, 1), (1, 2), (2, 2)])
    assert (one.observations, one.upper_bound) == (two.observations, two.upper_bound)
    assert one.observations != other_seed.observations


def test_the_units_of_value_do_not_change_the_plan(crowded):
    dear = tuple(each.model_copy(update={"value": each.value * 2**20}) for each in crowded.requests)
    plans = [solve(case, iterations=30) for case in (crowded, crowded.model_copy(update={"requests": dear}))]
    assert plans[0].observations == plans[1].observations


def test_a_search_resumed_from_any_checkpoint_ends_as_if_undisturbed(crowded, monkeypatch):
    monkeypatch.setattr(loop, "_REPORT_S", 0)
    options, snapshots = Options(iterations=20), []
    whole = run(crowded, options, Threads(1), Control(on_snapshot=snapshots.append))
    for snapshot in snapshots[:: len(snapshots) // 5]:
        later = []
        resumed = run(crowded, options, Threads(1), Control(resume=snapshot.checkpoint(), on_snapshot=later.append))
        assert (resumed.observations, resumed.upper_bound) == (whole.observations, whole.upper_bound)
        assert len(later) == len(snapshots) - snapshots.index(snapshot) - 1


def test_a_damaged_checkpoint_restarts_the_search():
    case, options = random_scenario(1), Options(iterations=5)
    plans = [run(case, options, Threads(1), Control(resume=resume)) for resume in (None, b"PK\x03\x04 nonsense")]
    assert plans[0].observations == plans[1].observations


def test_a_stopped_search_returns_its_best_plan(crowded):
    stop, seen = threading.Event(), []
    plan = solve(crowded, time_limit_s=600, stop=stop, on_progress=lambda progress: (seen.append(progress), stop.set()))
    assert plan.statistics.stopped_by == "interrupt"
    assert plan.value == seen[-1].value > 0


def test_a_plan_records_how_to_repeat_it(crowded):
    first = solve(crowded, iterations=5, seed=9)
    made = first.provenance
    again = solve(crowded, algorithm=made.algorithm, iterations=made.iterations, seed=made.seed, settings=made.settings)
    assert (made.scenario_digest, again.observations) == (crowded.digest(), first.observations)


def test_a_pair_is_pulled_together_for_the_higher_bonus():
    leader, trailer = satellite("A"), satellite("B", payload="sar", orbit=orbit(behind_s=180))
    plan = solve(
        scenario([leader, trailer], [request("R", leader, 150, looks=["optical", "sar"], value=10)]), iterations=5
    )
    first, second = plan.observations
    assert (second.start - first.start).total_seconds() < 50
    assert plan.value == 20


def test_bonus_tiers_need_not_fall():
    leader, trailer = satellite("A"), satellite("B", orbit=orbit(behind_s=300))
    pairing = {"bonus": [{"from_s": 0, "factor": 1}, {"from_s": 60, "factor": 3}]}
    case = scenario([leader, trailer], [request("R", leader, 150, looks=["any", "any"])], pairing=pairing)
    assert solve(case, iterations=5).value == 3


def test_a_required_request_displaces_a_dearer_one():
    flyer, times = satellite(), {"earliest": at(100), "latest": at(110)}
    wanted = [request("dear", flyer, value=1e6, **times), request("needed", flyer, value=1, required=True, **times)]
    plan = solve(scenario([flyer], wanted), iterations=5)
    assert (done(plan), plan.value) == ({"needed"}, 1)


def test_a_geostationary_satellite_takes_looks_back_to_back():
    elements = {"epoch": START, "semi_major_axis_km": 42164, "inclination_deg": 1}
    for slew in TRAPEZOID, {"stepped": {"rate_deg_s": 0.5}}:
        flyer = satellite(orbit={"keplerian": elements}, slew=slew)
        wanted = [request(f"R{k}", flyer, 0, right_km=60 * k - 3000) for k in range(100)]
        assert len(solve(scenario([flyer], wanted, length_s=3000), iterations=10).observations) == 100


def overhead(count):
    """Two geostationary satellites with an hour for more requests than fit, a fifth of them compound."""
    rng, elements = random.Random(2), {"epoch": START, "semi_major_axis_km": 42164, "inclination_deg": 1}
    orbits = {"A": elements, "B": elements | {"true_anomaly_deg": 25}}
    flyers = [satellite(id_, orbit={"keplerian": own}, slew=TRAPEZOID) for id_, own in orbits.items()]
    wanted = [
        request(f"R{k}", flyers[0], 0, rng.uniform(-4000, 4000), value=10 ** rng.uniform(0, 2), looks=["any"] * looks)
        for k, looks in enumerate(rng.choices([1, 2], [4, 1], k=count))
    ]
    spread = [each.model_copy(update={"lon_deg": each.lon_deg + rng.uniform(-30, 45)}) for each in wanted]
    return scenario(flyers, spread, length_s=3600)


def test_crowded_long_windows_are_planned_nearly_as_well_as_by_the_best_baseline():
    case = overhead(1200)
    assert solve(case, iterations=60).value > 0.95 * solve(case, algorithm="ialns-tsf", iterations=1).value


def test_cloud_from_long_before_the_horizon_is_a_warning():
    flyer = satellite()
    for hours, warned in (6, False), (24, True):
        case = scenario([flyer], [request("R", flyer, cloud=[{"start": at(-3600 * hours), "cover": 0.5}])])
        assert any("newest cloud" in each for each in solve(case, iterations=1).warnings) == warned


def test_a_scenario_too_large_for_the_memory_limit_is_refused(crowded):
    with pytest.raises(InputError, match="GB of memory"):
        run(crowded, Options(iterations=1), Threads(1), Control(memory_limit_bytes=2e6))


def test_an_unknown_setting_is_refused_by_name():
    with pytest.raises(InputError, match="bound_share"):
        solve(scenario(), settings={"bound_shar": 0})


def test_requests_with_many_options_are_flexible_only_if_they_get_planned():
    case: Scenario = paper_case("C1", 0)
    problem = prepare(case).problem
    worths, simple = problem.requests["ceiling"], np.array([not each.compound for each in case.requests])
    everything, nothing = Solution.empty(problem), Solution.empty(problem)
    everything.assignments["score"] = worths
    assert (flexible_requests(problem, everything, worths) == simple).mean() > 0.98
    assert not flexible_requests(problem, nothing, worths).any()


class TestBattery:
    """Looks take 5 s at 3,600 W, which is 5 Wh, and a planner keeps 1 Wh in hand."""

    @staticmethod
    def planned(times_and_values, *, anomaly_deg=0, length_s=1200, **fields):
        flyer = satellite(orbit=orbit(anomaly_deg=anomaly_deg), battery=battery(**{"imaging_w": 3600, **fields}))
        wanted = [request(f"R{time_s}", flyer, time_s, value=value) for time_s, value in times_and_values.items()]
        return done(solve(scenario([flyer], wanted, length_s=length_s), iterations=20))

    def test_the_energy_goes_to_the_dearest_looks_on_any_pass(self):
        assert self.planned({100: 1, 400: 5, 700: 2, 1000: 4}, capacity_wh=11.5) == {"R400", "R1000"}

    def test_the_reserve_is_kept(self):
        assert self.planned({100: 1, 400: 5}, capacity_wh=10.9) == {"R400"}

    def test_a_later_look_waits_for_the_sun_to_charge(self):
        assert self.planned({100: 9, 1000: 1}, initial_wh=0, charge_w=36) == {"R1000"}

    def test_nothing_charges_in_shadow(self):
        assert self.planned({100: 9, 700: 1}, anomaly_deg=160, length_s=800, initial_wh=2, charge_w=360) == set()

    def test_a_full_battery_stores_no_more(self):
        assert self.planned({1000: 2, 1001: 1}, capacity_wh=7, charge_w=36) == {"R1000"}

    def test_the_idle_load_after_the_last_look_is_provided_for(self):
        assert self.planned({100: 1}, capacity_wh=15, idle_w=30) == set()

    def test_slews_draw_charge(self):
        assert self.planned({100: 1, 400: 2}, capacity_wh=11.5, slew_w=360) == {"R400"}

    def test_the_first_slew_draws_only_what_its_own_turn_needs(self):
        flyer = satellite(battery=battery(capacity_wh=2, slew_w=360))  # 10 s: a turn of up to 15° from nadir.
        assert solve(scenario([flyer], [request("A", flyer)]), iterations=10).value == 1

    def test_a_strong_charge_is_not_counted_on_right_up_to_sunset(self):
        for start_s in range(120, 190, 3):
            power = battery(capacity_wh=12, imaging_w=9000, charge_w=4000)
            flyer = satellite(orbit=orbit(anomaly_deg=104.5), battery=power)
            times = {"earliest": at(start_s), "latest": at(start_s + 7), "duration_s": 7}
            case = scenario([flyer], [request("A", flyer, start_s, **times)])
            assert check(case, solve(case, iterations=1)).valid

    def test_one_long_look_gives_way_to_two_short_ones_that_earn_more(self):
        flyer = satellite(battery=battery(capacity_wh=11.5, imaging_w=3600))
        wanted = [
            request("long", flyer, 100, value=5, duration_s=10),
            *(request(f"R{t}", flyer, t, value=3) for t in (500, 900)),
        ]
        assert solve(scenario([flyer], wanted, length_s=1200), iterations=20).value == 6


def test_an_overrun_is_a_warning_that_names_its_cause():
    found = solve(random_scenario(3, satellites=3, requests=60), time_limit_s=1e-4)
    assert re.match(r"Planning took \S+ s against a time limit of 0.0001 s.* s went to \w+", found.warnings[-1])
    assert found.observations


def test_a_stop_before_the_windows_gives_a_valid_plan_without_looks(monkeypatch):
    monkeypatch.setattr(steps, "_GRACE_S", -1)
    case, stop = random_scenario(3, requests=8), threading.Event()
    stop.set()
    found = solve(case, stop=stop)
    assert (found.observations, found.upper_bound, found.statistics.stopped_by) == ((), None, "interrupt")
    assert check(case, found).valid and "stopped before" in found.warnings[0]


def test_a_fleet_with_too_many_windows_is_searched_on_some_and_bounded_on_all(monkeypatch):
    flyers = [satellite(f"S{k}", orbit=orbit(behind_s=15 * k)) for k in range(30)]
    case = scenario(flyers, [request(f"R{k}", flyers[0], 100 + k, value=1 + k) for k in range(10)], length_s=900)
    monkeypatch.setattr(fleet, "_ENOUGH_WINDOWS", 10)
    monkeypatch.setattr(fleet, "_LEAST_WINDOWS", 8)
    prepared = prepare(case)
    assert len(prepared.outline.legs) < prepared.windows.sum() / 2
    found = solve(case, iterations=5)
    assert (found.value, found.upper_bound, found.statistics.windows) == (55, 55, prepared.windows.sum())


def test_the_coordinator_makes_no_aims_of_its_own():
    prepared = prepare(random_scenario(3, satellites=3, requests=30))
    worker = pickle.loads(pickle.dumps(prepared))
    algorithm = HvnsaPlus(Setup(prepared, HvnsaPlus.Settings(), 0, Budget(20, 0.0)))
    for _ in range(20):
        algorithm.merge([call(worker) for call in algorithm.allocate()])
    assert (worker.complete, prepared.complete) == (True, False)
