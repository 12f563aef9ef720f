import json
import os
import stat
from pathlib import Path
from urllib.parse import quote

import pytest

import builders
from samples import LINE1, LINE2, OTHER2
from skyroster import InputError, Plan, Scenario
from skyroster.files import read_text, write_atomically
from skyroster.model import limits
from skyroster.model.options import Options

CASE = builders.scenario([builders.satellite()], [builders.request("R1", name="Zürich", lat_deg=47.4, lon_deg=8.5)])
TEXT = json.dumps(CASE.to_dict(), ensure_ascii=False, indent=1)
REQUEST = CASE.requests[0].to_dict()
STATION = {"id": "G", "lat_deg": 0, "lon_deg": 0}
STEREO = {"min_convergence_deg": 20, "max_convergence_deg": 35}
STRIP = {"to_lat_deg": 48, "to_lon_deg": 8.5, "width_km": 10}


def changed(path, value):
    data = place = CASE.to_dict()
    *parents, key = (int(part) if part.isdigit() else part for part in path.split("."))
    for part in parents:
        place = place[part]
    place[key] = value
    return data


@pytest.fixture
def path(tmp_path):
    return tmp_path / "case.json"


def test_a_saved_scenario_loads_as_it_was(path):
    CASE.save(path)
    assert Scenario.load(path) == CASE


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(path, encoding):
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_text(path) == TEXT
    assert Scenario.load(path) == CASE


@pytest.mark.parametrize("field", ["pairing", "requests.0.looks", "requests.0.alt_m", "satellites.0.unavailable"])
def test_null_means_absent(field):
    assert Scenario.from_dict(changed(field, None)) == CASE


def test_an_editor_may_name_the_schema(path):
    path.write_text(json.dumps(changed("$schema", "scenario.schema.json")))
    assert Scenario.load(path) == CASE


def test_protobufs_json_mapping_is_accepted():
    options = Options.from_dict({"seed": str(2**62), "previous": {}, "now": "2026-03-30T00:00:00.000000000Z"})
    assert (options.seed, options.previous.observations) == (2**62, ())


def test_element_lines_are_stored_clean():
    orbit = {"tle": {"line1": LINE1[:68].replace(" ", "\xa0"), "line2": LINE2 + " \r\n"}}
    tle = Scenario.from_dict(changed("satellites.0.orbit", orbit)).satellites[0].orbit.tle
    assert (tle.line1, tle.line2) == (LINE1, LINE2)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("requests.0.lat_deg", 95, "requests[0].lat_deg (id 'R1'): must be at most 90, not 95"),
        ("requests.0.latitude", 1, "unknown key. Did you mean 'lat_deg'?"),
        ("satellites.0.pointing.max_rol_deg", 1, "(id 'S1'): unknown key. Did you mean 'max_roll_deg'?"),
        ("horizon.xyz", 1, "The keys here are start, end, step_s"),
        ("requests.0.value", float("nan"), "must be a finite number, not NaN"),
        ("requests.0.value", True, "must be a number, not true"),
        ("requests.0.value", 0, "must be more than 0"),
        ("requests.0.value", 1e300, "must be at most 1e+15"),
        ("requests.0.value", 10**400, "a huge number"),
        ("requests.0.id", 7, "must be text in quotes"),
        ("requests.0.name", "\ud800", "lone surrogate"),
        ("requests.0.looks", "optical", "must be a list"),
        ("requests.0.looks", [], "must not be empty"),
        ("satellites.0.payload", "sar ", "has spaces around it"),
        ("satellites.0.slew.stepped.rate_deg_s", 1e-300, "must be at least 0.0001"),
        ("satellites.0.orbit", {}, "give exactly one of tle, omm, keplerian"),
        ("satellites.0.orbit", {"tle": {"line1": LINE2, "line2": LINE1}}, "tle.line1 (id 'S1'): this is a line 2"),
        ("satellites.0.orbit", {"tle": {"line1": LINE1, "line2": OTHER2}}, "two satellites"),
        ("horizon.step_s", True, "must be a whole number, not true"),
        ("horizon.start", 1774000000, "must be a time"),
        ("horizon.start", "1774000000", "is not a time"),
        ("horizon.end", "9999-12-31T23:59:59-12:00", "the year must lie between"),
        ("horizon.end", "2027-01-01", "the limit is 31 days"),
        ("requests", [CASE.requests[0]] * 2, "used more than once ('R1')"),
        ("requests", [{}] * (limits.MAX_REQUESTS + 1), "the limit is 500,000"),
        ("satellites", [{}] * (limits.MAX_SATELLITES + 1), "the limit is 10,000"),
        ("version", 2, "upgrade Skyroster"),
        ("satellites.0.pointing.min_roll_deg", 50, "min_roll_deg must not exceed max_off_nadir_deg (50° against 45°)"),
        ("satellites.0.pointing.side", "port", "must be 'left' or 'right'"),
        ("satellites.0.quality", [{"from_deg": 5, "factor": 1}], "starting at 0"),
        ("satellites.0.quality", [{"from_deg": 0, "factor": 0}], "must be more than 0"),
        ("satellites.0.quality", [{"from_deg": 0, "factor": 0.5}, {"from_deg": 9, "factor": 1}], "the factor rises"),
        ("satellites.0.storage", {"capacity_gbit": 1, "imaging_gbit_s": 1}, "downlink_gbit_s (id 'S1'): is missing"),
        ("satellites.0.storage", builders.storage(initial_gbit=2000), "must not exceed capacity_gbit"),
        ("stations", [STATION] * 2, "used more than once ('G')"),
        ("stations", [{}] * (limits.MAX_STATIONS + 1), "the limit is 1,000"),
        ("stations", [STATION | {"antenna": 2}], "(id 'G'): unknown key. Did you mean 'antennas'?"),
        ("stations", [STATION | {"booked": []}], "booked (id 'G'): must not be empty"),
        ("stations", [STATION | {"booked": [{"satellite_id": "s1", **builders.span(0, 9)}]}], "Did you mean 'S1'?"),
        ("requests.0.satellites", [], "satellites (id 'R1'): must not be empty"),
        ("requests.0.satellites", ["X"], "requests[0].satellites (id 'R1'): no satellite has the id 'X'"),
        ("requests.0.azimuth", {"from_deg": 10}, "to_deg (id 'R1'): is missing"),
        ("requests.0.cloud", [{"start": builders.at(0), "cover": 35}], "must be at most 1, not 35"),
        ("requests.0.cloud", [{"start": builders.at(s), "cover": 0} for s in (9, 0)], "in order of time"),
        ("requests.0.stereo", STEREO | {"views": 4}, "must be at most 3"),
        ("requests.0.stereo", STEREO | {"min_convergence_deg": 40}, "must not exceed max_convergence_deg"),
        ("requests.0.strip", STRIP | {"to_lat_deg": 51.9}, "the strip is 500.50 km long"),
        ("requests.0", REQUEST | {"stereo": STEREO, "strip": STRIP}, "both stereo and a strip"),
        ("requests.0", REQUEST | {"stereo": STEREO, "looks": ["a", "b"]}, "one label in looks"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isascii() else "",
)
def test_a_fault_is_named_with_its_place(field, value, message):
    with pytest.raises(InputError) as refusal:
        Scenario.from_dict(changed(field, value), "case.json")
    assert str(refusal.value).startswith("case.json: ")
    assert message in str(refusal.value)


def test_a_misspelt_key_is_one_fault_not_two():
    with pytest.raises(InputError, match=r"^scenario: horizn: unknown key. Did you mean 'horizon'\?$"):
        Scenario.from_dict({"horizn": {}})


def test_a_fault_in_every_request_does_not_hide_a_rare_one():
    request = CASE.requests[0].to_dict()
    requests = [request | {"id": f"R{n}", "value": -1} for n in range(1000)] + [request | {"lon_deg": 400}]
    with pytest.raises(InputError, match=r"(?s)1,001 faults.*requests\[1000\].lon_deg.*and 995 more"):
        Scenario.from_dict(changed("requests", requests))


def test_the_list_of_faults_fits_in_a_grpc_status():
    requests = [{"id": "地" * 200, "名" * 100 + str(n): 1} for n in range(500)]
    with pytest.raises(InputError) as refusal:
        Scenario.from_dict(changed("requests", requests))
    assert len(quote(str(refusal.value), safe=" ")) < 4096


def test_failed_looks_need_a_previous_plan():
    with pytest.raises(InputError, match="failed is for replanning"):
        Options.from_dict({"failed": ["R1"]})


@pytest.mark.parametrize(("model", "name"), [(Scenario, "scenario"), (Plan, "replan")])
def test_keys_that_a_file_does_not_use_are_not_added_to_it(model, name):
    released = Path(__file__).parents[1] / "released" / f"{name}.json"
    assert model.load(released).to_dict() == json.loads(released.read_text())


def test_the_cover_is_that_of_the_last_entry_to_begin_or_else_the_first():
    forecast = [{"start": builders.at(s), "cover": s / 100} for s in (10, 20)]
    (request,) = Scenario.from_dict(changed("requests.0.cloud", forecast)).requests
    assert [request.cover_at(builders.at(s)) for s in (0, 19, 20, 99)] == [0.1, 0.1, 0.2, 0.2]


def test_the_time_limit_has_a_limit():
    with pytest.raises(InputError, match="time_limit_s: must be at most 604,800"):
        Options.from_dict({"time_limit_s": 1e9})


BAD_FILES = {
    "the key 'value' is repeated in the object whose 'id' is 'R1'": TEXT.replace('"value"', '"value": 2, "value"'),
    "line 2, column .*Remove the comma": '{"version": 1\n,}',
    "Remove the comment": "// mine\n{}",
    "straight double quotes": "{“version”: 1}",
    "It begins 'lat,lon'.*`skyroster scenario`": "lat,lon\n1,2",
    "ends too early": TEXT[:-2],
    "nested far too deeply": '{"a":' * 100_000,
    "thousands of digits": "9" * 10_000,
    "must be an object": "[]",
    "empty": "",
    r"line \d+ is not UTF-8": TEXT.encode("cp1252"),
    "this is a plan, not a scenario": Plan().model_dump_json(),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused_with_the_cause(path, message):
    content = BAD_FILES[message]
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=rf"case\.json: .*{message}"):
        Scenario.load(path)


def test_a_scenario_does_not_pass_for_an_empty_plan(path):
    CASE.save(path)
    with pytest.raises(InputError, match="this is a scenario, not a plan"):
        Plan.load(path)


def test_a_missing_file_and_a_folder_are_told_apart(path):
    with pytest.raises(InputError, match="no such file"):
        Scenario.load(path)
    with pytest.raises(InputError, match="this is a folder"):
        Scenario.load(path.parent)


def test_an_oversized_file_is_refused(path):
    path.touch()
    os.truncate(path, limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        Scenario.load(path)


def test_a_failed_write_leaves_the_old_file_and_no_draft(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, "new")
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_writing_to_standard_output_keeps_what_is_already_there(capfd):
    os.write(1, b"before ")
    write_atomically("/dev/stdout", "after")
    assert capfd.readouterr().out == "before after"


def test_a_rewritten_file_keeps_its_permissions(path):
    path.touch(0o600)
    write_atomically(path, "new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", 0o600)
