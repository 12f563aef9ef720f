"""`skyroster jobs`, and `plan --server`, against a real coordinator."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from serving import ENDLESS, Server, crowd, dead_address, under_way
from skyroster import Plan, SkyrosterError, check
from skyroster_client import Client


@pytest.fixture
def jobs(cli, server):
    return lambda *arguments: cli("jobs", *arguments, "--server", server.address)


def test_a_detached_job_is_watched_fetched_listed_and_deleted(cli, jobs, server):
    crowd().save("scenario.json")
    job_id = cli("plan", "scenario.json", "--iterations", 2, "--server", server.address, "--detach").out.strip()
    assert jobs("result", job_id, "-o", "plan.json").code == 0
    assert check(crowd(), Plan.load("plan.json"))
    assert jobs("watch", job_id).out.startswith(f"Job {job_id} succeeded, with a value of")
    assert jobs("list").out.splitlines()[1].split()[:2] == [job_id, "succeeded"]
    assert json.loads(jobs("list", "--json", "--state", "succeeded").out.splitlines()[0])["id"] == job_id
    assert jobs("delete", job_id).code == 0
    assert job_id not in jobs("list").out


def test_a_running_job_gives_its_best_plan_and_is_cancelled(jobs, client):
    job = client.submit(crowd(), **ENDLESS)
    under_way(client, job.id)
    assert jobs("result", job.id, "--no-wait", "-o", "plan.json").code == 0
    assert check(crowd(), Plan.load("plan.json"))
    assert jobs("delete", job.id).code == 1
    assert "was cancelled, with a value of" in jobs("cancel", job.id).out


def test_a_priority_reaches_the_server_and_is_listed(cli, jobs, server, client):
    crowd().save("scenario.json")
    where = "--server", server.address, "--priority"
    cli("plan", "scenario.json", "--iterations", 1, *where, 7, "-o", "plan.json")
    cli("bound", "scenario.json", "--time-limit", 0.1, *where, -2)
    client.result(cli("plan", "scenario.json", "--iterations", 1, *where, 3, "--detach").out.strip())
    assert [line.split()[4] for line in jobs("list").out.splitlines()[:4]] == ["PRIORITY", "3", "-2", "7"]


def test_a_backup_made_while_a_job_runs_can_be_served(cli, server, client, tmp_path, no_ray):
    plan, done = client.plan(crowd(), iterations=1), next(client.jobs())
    running = under_way(client, client.submit(crowd(), **ENDLESS).id)
    (tmp_path / "data").mkdir()
    code, out, _ = cli("backup", "--data", server.folder / "data", "-o", "data/jobs.sqlite")
    ids = [job.id for job in client.jobs()]
    assert client.cancel(running.id).attempts == 1
    assert (code, out) == (0, f"Copied {len(ids)} jobs to data/jobs.sqlite.\n")
    with Server(tmp_path, *no_ray) as restored, restored.client() as other:
        assert [job.id for job in other.jobs()] == ids
        assert (other.job(done.id), other.best_plan(done.id)) == (done, plan)
        assert other.job(running.id).state == "queued"


@pytest.mark.parametrize(
    ("data", "output", "code", "words"),
    [
        ("nowhere", "copy", 2, "holds no jobs.sqlite"),
        (".", "jobs.sqlite", 2, "an input"),
        (".", "copy", 1, "not a data"),
    ],
)
def test_a_backup_that_cannot_be_made_damages_nothing(cli, data, output, code, words):
    files = {"jobs.sqlite": "something else" * 100, "copy": "precious"}
    for name, text in files.items():
        Path(name).write_text(text)
    outcome = cli("backup", "--data", data, "-o", output)
    assert (outcome.code, words in outcome.err) == (code, True)
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_an_unknown_job_is_bad_input(jobs):
    code, _, err = jobs("watch", "nothing")
    assert (code, "there is no job 'nothing'" in err) == (2, True)


def test_a_server_that_is_not_there_is_reported():
    with dead_address() as address, Client(address, timeout_s=0.3) as client:
        assert not client.healthy()
        with pytest.raises(SkyrosterError, match=f"cannot reach a coordinator at {address}"):
            client.job("any")


def test_the_client_imports_neither_ray_nor_numba():
    program = "import sys; from skyroster_client import Client; print({'ray', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"


def test_the_manuals_example_runs(server, tmp_path, monkeypatch):
    (example,) = re.findall(
        r"```py\n(.*?)```", (Path(__file__).parents[2] / "docs/manual/api.md").read_text(), re.DOTALL
    )
    monkeypatch.chdir(tmp_path)
    crowd().save("scenario.json")
    exec(example.replace("127.0.0.1:50051", server.address), {})
    assert check(crowd(), Plan.load("plan.json"))
