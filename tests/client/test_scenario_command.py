from pathlib import Path

import pytest
import yaml

from samples import CSV, KEPLERIAN, LINE1, LINE2, OMM_CSV, OTHER1, OTHER2, TLE
from skyroster import InputError, Scenario, build_scenario
from skyroster.io.paper_cases import paper_case
from skyroster_coordinator import solve

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = {"both.tle": TLE, "a.tle": f"{LINE1}\n{LINE2}", "b.tle": f"{OTHER1}\n{OTHER2}", "places.csv": CSV}
MIXED = "--orbits a.tle SAR=b.tle --targets places.csv"


@pytest.fixture
def run(cli):
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    return lambda line: cli("scenario", *line.split(), "-o", "out.json")


@pytest.fixture
def made(run):
    def make(line):
        outcome = run(line)
        assert outcome.code == 0, outcome.err
        return Scenario.load("out.json").to_dict()

    return make


def test_the_defaults(made):
    scenario = made(MIXED)
    optical, sar = scenario["satellites"]
    assert scenario["horizon"] == {"start": "2026-03-29T23:00:00Z", "end": "2026-03-30T23:00:00Z", "step_s": 1}
    assert (optical["id"], optical["payload"], sar["payload"]) == ("99901", "optical", "sar")
    assert (optical["pointing"], optical["min_sun_elevation_deg"]) == ({"max_off_nadir_deg": 30}, 10)
    assert sar["pointing"] == {
        "min_off_nadir_deg": 15,
        "max_off_nadir_deg": 45,
        "min_roll_deg": 15,
        "max_pitch_deg": 15,
    }
    assert not sar.keys() & {"min_sun_elevation_deg", "battery"}
    assert sar["slew"] == {"trapezoid": {"rate_deg_s": 2, "accel_deg_s2": 0.5, "settle_s": 2}}
    assert (scenario["requests"][0]["duration_s"], scenario["requests"][0]["looks"]) == (10, ["any"])


def test_options_for_time_and_targets(made):
    Path("places.csv").write_text("lat,lon,looks\n1,2,\n3,4,sar\n")
    options = "--start 2026-04-01T08:00+08:00 --hours 1.5 --step 5 --max-gap 60 --value 3 --duration 20"
    scenario = made(f"{MIXED} {options} --looks optical+sar --name mine")
    assert scenario["horizon"] == {"start": "2026-04-01T00:00:00Z", "end": "2026-04-01T01:30:00Z", "step_s": 5}
    assert (scenario["name"], scenario["pairing"]["max_gap_s"]) == ("mine", 60)
    found = [(each["value"], each["duration_s"], each["looks"]) for each in scenario["requests"]]
    assert found == [(3, 20, ["optical", "sar"]), (3, 20, ["sar"])]


def test_an_option_for_one_payload_counts_before_one_for_all(made):
    options = "--max-off-nadir sar=50 --max-off-nadir 20 --min-off-nadir none --slew sar=stepped --slew-rate 3"
    optical, sar = made(f"{MIXED} {options} --battery sar=100,80,1,2,3,4 --min-sun-elevation -5")["satellites"]
    assert (optical["pointing"], sar["pointing"]) == ({"max_off_nadir_deg": 20}, {"max_off_nadir_deg": 50})
    assert (optical["slew"]["trapezoid"]["rate_deg_s"], sar["slew"]) == (3, {"stepped": {"rate_deg_s": 3}})
    assert (optical.get("battery"), list(sar["battery"].values())) == (None, [100, 80, 1, 2, 3, 4])
    assert (optical["min_sun_elevation_deg"], sar.get("min_sun_elevation_deg")) == (-5, None)


def test_limits_on_roll_and_pitch_replace_the_default_cone(made):
    optical, _ = made(f"{MIXED} --max-roll 48 --max-pitch 40")["satellites"]
    assert optical["pointing"] == {"max_roll_deg": 48, "max_pitch_deg": 40}


def test_a_satellites_row_counts_before_the_options(made):
    Path("fleet.csv").write_text(KEPLERIAN.replace("raan_deg", "max_off_nadir_deg").replace("165", "35"))
    [satellite] = made("--orbits optical=fleet.csv --targets places.csv --max-off-nadir 20")["satellites"]
    assert (satellite["payload"], satellite["pointing"]["max_off_nadir_deg"]) == ("sar", 35)


@pytest.mark.parametrize(("only", "ids"), [("al*", ["99901"]), ("99902", ["99902"]), ("B* A*", ["99901", "99902"])])
def test_only_chooses_by_name_or_id(made, only, ids):
    assert [each["id"] for each in made(f"--orbits both.tle --targets places.csv --only {only}")["satellites"]] == ids


@pytest.mark.parametrize("files", ["a.tle new.csv", "new.csv a.tle"])
def test_the_newest_elements_of_a_repeated_satellite_are_used(run, files):
    Path("new.csv").write_text(OMM_CSV.replace("03-29", "03-30"))
    assert "more than once" in run(f"--orbits {files} --targets places.csv").err
    [satellite] = Scenario.load("out.json").satellites
    assert satellite.orbit.omm.epoch.day == 30


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ("--start 2026-05-01", "99901 32 days"),
        ("--looks radar", "no satellite carries: 'radar'"),
        ("--settle radar=3", "apply to no satellite"),
    ],
)
def test_what_can_hardly_be_meant_is_warned_of(run, options, warning):
    outcome = run(f"{MIXED} {options}")
    assert (outcome.code, warning in outcome.err) == (0, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{MIXED} --hours nan", "--hours: must be a number"),
        (f"{MIXED} --hours 0", "hours must be more than 0"),
        (f"{MIXED} --value-column valeu", "places.csv: there is no column 'valeu' to be value. Did you mean 'value'"),
        (f"{MIXED} --column name=Nme", "--column: there is no column 'Nme' to be name"),
        (f"{MIXED} --column Northing=lat", "there is no role 'northing'"),
        (f"{MIXED} --column lat", "give ROLE=HEADER"),
        (f"{MIXED} --hours 1e9", "at most 744"),
        (f"{MIXED} --start 01/02/2026", "ambiguous"),
        (f"{MIXED} --duration 0", "duration_s: must be more than 0"),
        (f"{MIXED} --max-off-nadir 10", "min_off_nadir_deg must not exceed max_off_nadir_deg (15° against 10°)"),
        ("--orbits https://example.invalid/gp.php?GROUP=x --targets places.csv", "Download it first"),
        (f"{MIXED} --battery 1,2", "capacity_wh,initial_wh"),
        (f"{MIXED} --only GAMMA", "matches no satellite"),
        (f"{MIXED} --encoding klingon", "is unknown"),
        (f"{MIXED} --seed 1", "--paper only"),
        ("--orbits places.csv --targets a.tle", "a.tle: no header row"),
        ("--orbits a.tle", "needs --targets"),
        ("--orbits a.tle --targets out.json", "is also an input"),
        ("--paper C1 --hours 2", "Leave those options out"),
        ("--aeossp nowhere", "no such folder"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_output_alone(run, line, message):
    Path("out.json").write_text("old")
    outcome = run(line)
    assert (outcome.code, Path("out.json").read_text()) == (2, "old")
    assert message in outcome.err


def test_a_bad_option_is_one_fault_and_not_the_files(run):
    err = run("--orbits both.tle a.tle --targets places.csv --max-roll 450").err
    assert err.startswith("error: the options and defaults for 'optical': pointing.max_roll_deg: must be at most 180")
    assert err.count("\n") == 1


def test_a_paper_case(made):
    assert made("--paper c1 --seed 4") == paper_case("C1", 4).to_dict()


def write_benchmark_case(**task_changes):
    times = {"horizon_start": "2026-03-30T04:00:00Z", "horizon_end": "2026-03-30T16:00:00Z", "action_time_step_s": 5}
    attitude = {"max_slew_velocity_deg_per_s": 1.5, "max_slew_acceleration_deg_per_s2": 0.3, "settling_time_s": 4}
    power = {"idle_power_w": 1, "imaging_power_w": 2, "slew_power_w": 3, "sunlit_charge_power_w": 4}
    satellite = {
        **{"satellite_id": "s", "tle_line1": LINE1, "tle_line2": LINE2, "sensor": {"sensor_type": "visible"}},
        "attitude_model": attitude | {"max_off_nadir_deg": 20},
        "resource_model": {"battery_capacity_wh": 90, "initial_battery_wh": 80} | power,
    }
    task = {"task_id": "t", "latitude_deg": 1, "longitude_deg": 2, "weight": 3, "required_sensor_type": "visible"}
    task |= {"release_time": "2026-03-30T05:00:00Z", "due_time": "2026-03-30T06:00:00Z", "required_duration_s": 15}
    for name, content in {"mission": times, "satellites": [satellite], "tasks": [task | task_changes]}.items():
        Path(f"{name}.yaml").write_text(yaml.safe_dump({name: content}))


def test_a_benchmark_case_is_imported_with_its_verifiers_margins(made):
    write_benchmark_case()
    scenario = made("--aeossp .")
    [satellite], [request] = scenario["satellites"], scenario["requests"]
    assert satellite["pointing"] == {"max_off_nadir_deg": 19.997}
    assert satellite["slew"] == {"trapezoid": {"rate_deg_s": 1.5, "accel_deg_s2": 0.3, "settle_s": 4.002}}
    assert list(satellite["battery"].values()) == [90, 80, 1, 2, 3, 4]
    assert (scenario["horizon"]["step_s"], request["looks"], request["value"]) == (5, ["visible"], 3)
    assert (request["earliest"], request["latest"]) == ("2026-03-30T05:00:00Z", "2026-03-30T06:00:00Z")


def test_a_faulty_benchmark_case_names_its_file(run):
    write_benchmark_case(weight="heavy")
    assert "tasks.yaml: tasks[0].weight: must be a number" in run("--aeossp .").err
    Path("tasks.yaml").write_text("[" * 100_000)
    assert "tasks.yaml: not valid YAML" in run("--aeossp .").err


def test_the_example_needs_no_options_and_gives_no_warning(cli):
    files = ("--orbits", EXAMPLES / "constellation.csv", "--targets", EXAMPLES / "places.csv")
    outcome = cli("scenario", *files, "-o", "out.json")
    assert (outcome.code, outcome.err) == (0, "")
    assert "12 satellites" in outcome.out


def test_the_example_is_mostly_planned_and_shows_each_reason():
    example = build_scenario(EXAMPLES / "constellation.csv", EXAMPLES / "places.csv")
    unplanned = solve(example, iterations=20).unplanned
    assert len(unplanned) < len(example.requests) / 10
    assert {each.reason for each in unplanned} == {"not_visible", "no_pair", "outcompeted"}


def test_python_builds_what_the_command_builds(made):
    expected = made(f"{MIXED} --start 2026-05-01")
    with pytest.warns(UserWarning, match="32 days"):
        scenario = build_scenario({"optical": "a.tle", "sar": "b.tle"}, "places.csv", start="2026-05-01")
    assert scenario.to_dict() == expected
    with pytest.raises(InputError, match="start: 'soon' is not a time"):
        build_scenario("a.tle", "places.csv", start="soon")
