"""Whatever is done to a file, its reader ends in a result or a clear error."""

import io
import json
import os
import random
import re
import zipfile

import pytest

import builders
import samples
from skyroster import InputError, Plan, Scenario
from skyroster.io.build import Builder
from skyroster.io.recipe import Recipe

TRIALS = int(os.environ.get("SKYROSTER_MUTATIONS", "100"))
SPLINTERS = [
    *b"\0\xff\xb0\n\r\t \"',;.-+:=<>[]{}&#019eEN".decode("latin-1"),
    *("NaN", "-inf", "1e999", "1e-999", "9" * 400, "0", "-1", "360", "null", "true", "[]", "{}", '""', "[[1]]"),
    *("\\ud800", "²", "٣", "°", "\u2028", "9999-12-31T24:00-23:59", "0001-01-01", "1,234", "25:61", "<![CDATA["),
]
EVERY_COLUMN = (
    "id;lat;lon;alt (km);value;duration;looks;earliest;latest;max_off_nadir_deg;required\n"
    "A;28°12'N;112,9;0,3;1.250,5;0:00:10;optical+sar;30/03/2026 08:00+08:00;2026-090T12:00;25 deg;yes\n"
)
EVERY_PART = (
    "lat_deg,lat_min,ns,lon,ew,date,start,end,tz,incidence,stereo,every,max_cloud,satellites,priority\n"
    "28,12,S,1125400,E,2026-03-30,08:00,9 PM,Asia/Tokyo,25-40,2,6,20%,K1,3\n"
)
ONE_CELL = "name;coordinates;window;wkt\nA;28.2N 112.9E;2026-03-30/2026-03-31;\nB;;;POINT (1 2)\n"
TARGETS = {
    "parts": EVERY_PART,
    "one cell": ONE_CELL,
    "csv": samples.CSV,
    "columns": EVERY_COLUMN,
    "geojson": samples.GEOJSON,
    "kml": samples.KML,
}
ORBITS = {
    "tle": samples.TLE,
    "tle without checksums": f"{samples.LINE1[:68]}\n{samples.LINE2[:68]}\n",
    "json": json.dumps([samples.OMM]),
    "records": json.dumps([{"name": "A", "tle": [samples.LINE1, samples.LINE2]}]),
    "csv": samples.OMM_CSV,
    "xml": samples.OMM_XML,
    "kvn": samples.OMM_KVN,
    "keplerian": samples.KEPLERIAN,
    "designer": "name,epoch,alt,e,i,M,slew,max_roll_deg,capacity_wh\nA,2026-03-30,700,0.01,98,10,stepped,40,\n",
}


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        tokens = [match.span() for match in re.finditer(r'"[^"]*"|\[[^][]*]|[-\w.]+', text)] or [(0, 0)]
        at = rng.randrange(len(text) + 1)
        start, end = rng.choice([(at, at), (at, at + 1), (at, at + rng.randint(2, 30)), *rng.choices(tokens, k=3)])
        other = text[slice(*rng.choice(tokens))]
        text = text[:start] + rng.choice(["", other, *rng.choices(SPLINTERS, k=3)]) + text[end:]
    return text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252", "gb18030"]), "replace")


def survives(action, path, contents):
    """Some mutations are harmless and some are refused; any other exception fails the test."""
    refused = 0
    for content in contents:
        path.write_bytes(content)
        try:
            action()
        except InputError as error:
            assert str(error).startswith((str(path), "scenario:")), content
            assert len(str(error)) < 4000
            refused += 1
    return 0 < refused < len(contents)


def mutations(text):
    rng = random.Random(text)
    return [mutated(text, rng) for _ in range(TRIALS)]


@pytest.fixture
def files(tmp_path):
    orbits, targets = tmp_path / "orbits", tmp_path / "targets"
    orbits.write_text(samples.KEPLERIAN)
    targets.write_text("lat,lon\n1,2\n")

    def build_and_reload():
        scenario = Builder(Recipe([(None, orbits)], [targets])).build()
        assert Scenario.from_dict(json.loads(scenario.model_dump_json())) == scenario

    return build_and_reload, orbits, targets


@pytest.mark.parametrize("kind", TARGETS)
def test_mutated_targets(files, kind):
    action, _, targets = files
    assert survives(action, targets, mutations(TARGETS[kind]))


@pytest.mark.parametrize("kind", ORBITS)
def test_mutated_orbits(files, kind):
    action, orbits, _ = files
    assert survives(action, orbits, mutations(ORBITS[kind]))


def test_mutated_workbooks(files):
    action, _, targets = files
    original = zipfile.ZipFile(io.BytesIO(samples.workbook(Sheet=samples.ROWS)))
    rng = random.Random(0)
    contents = []
    for _ in range(TRIALS // 3):
        victim = rng.choice(["xl/worksheets/sheet1.xml", rng.choice(original.namelist())])
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name in original.namelist():
                data = original.read(name)
                archive.writestr(name, mutated(data.decode(), rng) if name == victim else data)
        contents.append(file.getvalue())
    assert survives(action, targets, contents)


@pytest.mark.parametrize("model", [Scenario, Plan])
def test_mutated_documents(tmp_path, model):
    case = builders.random_scenario(1, satellites=1, requests=2, batteries=True)
    document = case if model is Scenario else builders.plan(case, [builders.look("R1", "S1", 10)])
    path = tmp_path / "document.json"
    assert survives(lambda: model.load(path).model_dump_json(), path, mutations(json.dumps(document.to_dict())))
