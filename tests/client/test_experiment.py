"""The experiment command, on tiny scenarios."""

import csv
import importlib.util
import os
import signal
import subprocess
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from builders import random_scenario
from serving import SKYROSTER, living, wait_until
from skyroster import Plan, Scenario, SkyrosterError, check
from skyroster_client.experiment import figures, runners
from skyroster_client.experiment.design import Design
from skyroster_client.experiment.folder import Folder
from skyroster_client.experiment.processes import Processes
from skyroster_client.experiment.spec import find_spec
from skyroster_client.experiment.summary import Difference, compare, correct_by_holm
from skyroster_coordinator import solve
from skyroster_coordinator.executors.base import Threads
from skyroster_coordinator.solve import steps

SPEC = """
scenarios = ["one.json", { name = "second", file = "two.json" }]
algorithms = ["greedy", { name = "dcf", algorithm = "hvnsa-dcf", iterations = 20 }]
seeds = 2
"""


class ThreadsForProcesses(Threads):
    def __init__(self, workers, scratch):
        super().__init__(workers)

    def close(self):
        pass


@pytest.fixture
def spec(cli):
    for seed, name in enumerate(["one.json", "two.json"]):
        random_scenario(seed, satellites=3, requests=40, batteries=False, compound=0.3).save(name)
    Path("spec.toml").write_text(SPEC)
    return Path("spec.toml")


@pytest.fixture
def experiment(cli, spec, monkeypatch):
    """The command, without the seconds that it takes to start processes and to draw."""
    monkeypatch.setattr(runners, "Processes", ThreadsForProcesses)
    monkeypatch.setattr(figures, "draw", lambda *_: {})
    return partial(cli, "experiment", spec, "-o", "out")


def rows(name="out/runs.csv"):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


def values(folder="out"):
    return {(row["scenario"], row["name"], row["seed"]): row["value"] for row in rows(f"{folder}/runs.csv")}


def test_each_run_has_the_value_of_a_plain_solve_and_a_valid_plan(cli, spec):
    code, out, err = cli("experiment", spec, "-o", "out", "--keep-plans", "--workers", 2)
    assert (code, len(rows())) == (0, 8)
    assert "8 of 8 runs done" in out
    assert "[8/8]" in err
    assert " left)" in err
    for row in rows():
        scenario = Scenario.load({"one": "one.json", "second": "two.json"}[row["scenario"]])
        limit = {"iterations": 20} if row["name"] == "dcf" else {}
        plain = solve(scenario, algorithm=row["algorithm"], seed=int(row["seed"]), **limit)
        kept = Plan.load(f"out/plans/{row['run']}.json")
        assert float(row["value"]) == pytest.approx(plain.value)
        assert (kept.observations, kept.unplanned) == (plain.observations, plain.unplanned)
        assert check(scenario, kept)
    pictures = {path.stem: path.read_bytes()[1:4] for path in Path("out").glob("*.png")}
    assert pictures == dict.fromkeys(["bonus", "convergence", "differences", "gaps"], b"PNG")
    assert not Path("out/.windows").exists()


def test_the_summary_and_the_tables_hold_the_mean_and_spread_of_the_runs(experiment):
    out = experiment("--seeds", 4).out
    for cell in rows("out/summary.csv"):
        own = [float(value) for key, value in values().items() if key[:2] == (cell["scenario"], cell["name"])]
        assert (float(cell["value"]), float(cell["value_sd"])) == pytest.approx((np.mean(own), np.std(own, ddof=1)))
        assert cell["seeds"] == "4"
        assert f"{np.mean(own):.{5 - len(str(int(np.mean(own))))}f} ±" in out
    assert out.splitlines()[2] in Path("out/tables.md").read_text()


def test_windows_are_found_once_for_each_scenario(experiment, monkeypatch):
    found, prepare = [], runners.prepare
    monkeypatch.setattr(runners, "prepare", lambda case, **given: found.append(case.name) or prepare(case, **given))
    experiment("--workers", 4)
    assert sorted(found) == ["random-0", "random-1"]


def test_only_what_is_missing_damaged_or_changed_is_run(experiment, spec):
    experiment()
    assert "0 runs to make" in experiment().err
    assert "4 runs to make" in experiment("--seeds", 3).err
    Path(f"out/runs/{rows()[0]['run']}.json").write_text("{")
    assert "1 run to make" in experiment().err
    spec.write_text(SPEC.replace("20", "21"))
    assert "4 runs to make" in experiment().err
    random_scenario(9).save("one.json")
    assert "4 runs to make" in experiment().err


def test_a_grid_makes_a_variant_of_each_combination_and_equal_runs_are_made_once(experiment, spec):
    spec.write_text("""
        scenarios = ["one.json"]
        seeds = [7]
        iterations = 5
        algorithms = ["vns", { algorithm = "vns", grid = { n1 = [true, false], n2 = [true, false] } }]
    """)
    assert "4 runs to make" in experiment().err
    assert [(row["name"], row["iterations"]) for row in rows()][::4] == [("vns", "5"), ("vns n1=false n2=false", "5")]


def test_a_failed_run_is_recorded_spares_the_rest_and_is_tried_again(experiment, monkeypatch):
    run = steps.Solve.run
    with monkeypatch.context() as patch:
        patch.setattr(steps.Solve, "run", lambda self, *rest: 1 / 0 if self._options.seed else run(self, *rest))
        code, out, _ = experiment()
    assert code == 1
    assert "4 of 8 runs done, 4 failed" in out
    assert [row["error"][:12] for row in rows()] == [""] * 4 + ["ZeroDivision"] * 4
    assert "one, dcf, seed 1: ZeroDivisionError" in Path("out/tables.md").read_text()
    code, _, err = experiment()
    assert (code, "4 runs to make" in err) == (0, True)


def test_results_only_runs_nothing(experiment):
    assert experiment("--results-only").code == 2
    experiment("--seeds", 1)
    assert "4 of 8 runs done" in experiment("--results-only").out


def test_figures_are_drawn_of_a_lone_run_without_requests(cli, spec, monkeypatch):
    monkeypatch.setattr(runners, "Processes", ThreadsForProcesses)
    random_scenario(0, requests=0).save("one.json")
    spec.write_text('scenarios = ["one.json"]\nalgorithms = [{ name = "$^$", algorithm = "greedy" }]\nseeds = 1')
    assert cli("experiment", spec, "-o", "out").code == 0
    assert [path.name for path in Path("out").glob("*.png")] == ["convergence.png"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("seeds = 2", "seeds = ", "is not valid TOML"),
        ("seeds = 2", "seed = 2", "Did you mean 'seeds'?"),
        ("seeds = 2", "seeds = 0", "seeds: give a count"),
        ("seeds = 2", "seeds = [1, 1]", "1 is listed more than once"),
        ("seeds = 2", "seeds = 999_999", "the limit is 1,000,000"),
        ("seeds = 2", 'seeds = 2\nbaseline = "vns"', "Give one of greedy, dcf"),
        ('"greedy"', '"gredy"', "or 'ehe-dcf', not 'gredy'"),
        ('"dcf"', '"greedy"', "2 are named 'greedy'"),
        ('"second"', '"one"', "2 are named 'one'"),
        ("iterations = 20", "settings = { n7 = false }", "algorithms[1]: settings of hvnsa-dcf: n7"),
        ("iterations = 20", "grid = { cooling = [0.9, 7] }", "cooling: must be at most 1"),
        ("iterations = 20", "grid = { n1 = [] }", "grid.n1"),
        ("iterations = 20", "grid = { n1 = [true] }, settings = { n1 = true }", "both settings and grid"),
        ("two.json", "three.json", "scenarios[1]: three.json"),
        ('file = "two.json"', 'paper = "C9"', "no case 'C9'"),
        ('file = "two.json"', 'file = "two.json", seed = 1', "cannot go with file"),
    ],
)
def test_a_bad_spec_is_refused_before_anything_runs(experiment, spec, old, new, words):
    spec.write_text(SPEC.replace(old, new))
    code, _, err = experiment()
    assert (code, Path("out").exists()) == (2, False)
    assert err.startswith("error: spec.toml: ")
    assert words in err


def test_a_missing_library_is_named_before_anything_runs(experiment, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "scipy" else True)
    code, _, err = experiment()
    assert (code, Path("out").exists()) == (2, False)
    assert "need scipy" in err


def test_a_folder_of_other_files_is_left_alone(experiment):
    Path("out").mkdir()
    Path("out/runs.csv").write_text("mine")
    assert experiment().code == 2
    assert [path.read_text() for path in Path("out").iterdir()] == ["mine"]


def test_two_experiments_cannot_share_a_folder(experiment):
    with Folder(Path("out")).claimed():
        assert "another experiment is running" in experiment().err


@pytest.mark.parametrize(
    ("name", "runs"), [("comparison", 1200), ("ablation", 550), ("sensitivity", 750), ("quick", 60)]
)
def test_the_ready_specs_load_by_name(name, runs):
    assert len(Design.load(find_spec(name)).runs) == runs


def test_a_mistyped_name_gets_the_nearest_ready_spec(cli):
    assert "Did you mean 'ablation'?" in cli("experiment", "ablasion", "-o", "out").err


def test_the_paired_tests_give_the_known_answers_for_students_sleep_data():
    baseline = 100 + np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
    found = compare(100 + np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]), baseline)
    assert (found.percent, found.margin_percent) == pytest.approx((1.58 / 1.0075, 0.8799 / 1.0075), abs=1e-3)
    assert (found.p_t, found.p_wilcoxon) == pytest.approx((0.002833, 2 / 2**9), abs=1e-6)


def test_values_that_differ_by_rounding_are_not_tested():
    assert not compare(np.full(9, 0.1 + 0.2), np.full(9, 0.3)).p_t < 1


def test_holms_correction_by_hand():
    differences = [Difference(p_t=p) for p in (0.04, 0.01, np.nan, 0.03)]
    correct_by_holm(differences)
    assert [each.p_holm for each in differences] == pytest.approx([0.06, 0.03, np.nan, 0.06], nan_ok=True)


def test_a_dead_worker_fails_only_its_own_call(tmp_path):
    with closing(Processes(1, tmp_path / "scratch")) as processes, processes.share(3) as team:
        with pytest.raises(SkyrosterError, match="its worker died"):
            team([os._exit])
        assert team([abs]) == [3]


def test_ray_gives_the_same_values(experiment, cli, spec, ray_workers, monkeypatch):
    monkeypatch.setattr(runners, "ray_executor", lambda address, workers: nullcontext(ray_workers))
    experiment()
    assert cli("experiment", spec, "-o", "ray", "--ray", "local").code == 0
    assert values("ray") == values()


def test_a_server_gives_the_same_values_and_keeps_no_jobs(experiment, cli, spec, server, client):
    before = [job.id for job in client.jobs()]
    experiment()
    assert cli("experiment", spec, "-o", "served", "--server", server.address).code == 0
    assert values("served") == values()
    assert [job.id for job in client.jobs()] == before
    assert len(list(Path("served/runs").glob("gaps-*"))) == 2


@pytest.mark.parametrize("how", [signal.SIGKILL, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_killed_half_way_and_rerun_it_gives_the_same_values_and_leaves_no_process(experiment, cli, spec, how):
    spec.write_text(SPEC.replace("seeds = 2", "seeds = 25"))
    command = [*SKYROSTER, "experiment", spec, "-o", "out", "--workers", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("[30/100]"))
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        assert "Traceback" not in process.stderr.read()
    wait_until(lambda: not living(children), 20)
    assert 0 < int(experiment().err.split()[1]) <= 70
    cli("experiment", spec, "-o", "alone")
    assert values() == values("alone")
