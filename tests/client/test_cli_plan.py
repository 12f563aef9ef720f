"""`plan` and `bound`, from their flags to their files."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import pytest

from builders import at, plan, request, satellite, scenario
from skyroster import Plan, Scenario, check
from skyroster.io.paper_cases import paper_case
from skyroster_client.cli.interrupt import stop_on_interrupt
from skyroster_client.cli.plan import _failed_ids, _setting

SAT = satellite()
CASE = scenario([SAT], [request("A", SAT, 100, value=3), request("B", SAT, 300, value=4)])
FAR = request("far", SAT, right_km=5000, required=True)
PLAN = ("plan", "scenario.json", "-o", "plan.json")
SERVER = ("--server", "127.0.0.1:1")


@pytest.fixture(autouse=True)
def _scenario_file(cli):
    CASE.save("scenario.json")


def test_plan_writes_a_valid_plan_and_its_report(cli):
    code, out, err = cli(*PLAN, "--iterations", 5, "--seed", 7, "--workers", 1, "--report", "report.html")
    made = Plan.load("plan.json")
    assert (code, made.value, made.provenance.seed) == (0, 7, 7)
    assert check(CASE, made)
    assert "Value     7: the plan is optimal" in out
    assert "\r" not in err
    assert "Optimal" in Path("report.html").read_text()


def test_plan_and_bound_go_through_a_server(cli, server):
    assert cli(*PLAN, "--iterations", 5, "--server", server.address).code == 0
    assert check(CASE, Plan.load("plan.json")).value == 7
    bound = cli("bound", "scenario.json", "--time-limit", 1, "--json", "--server", server.address)
    assert json.loads(bound.out)["upper_bound"] == pytest.approx(7)


def test_a_replan_keeps_history_and_tells_what_changed(cli):
    cli(*PLAN, "--iterations", 5)
    scenario([SAT], [CASE.requests[0], request("C", SAT, 400), FAR]).save("scenario.json")
    replan = ("--from", "plan.json", "--now", at(200).isoformat(), "--iterations", 5)
    code, out, _ = cli("plan", "scenario.json", "-o", "new.json", *replan)
    old, new = (min(Plan.load(name).observations, key=lambda look: look.start) for name in ("plan.json", "new.json"))
    assert (code, new) == (0, old)
    for line in ("Added     1: C", "Dropped   1: B", "Moved     none", "Required  far is left out (not visible)."):
        assert line in out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--ray", "local", *SERVER), "--ray cannot go with --server"),
        (("--workers", 2, *SERVER), "--workers cannot go with --server"),
        (("--server", ""), "--server is empty"),
        (("--token-file", "token"), "--token-file is for"),
        (("--detach",), "Name one with --server"),
        (("--detach", *SERVER), "cannot go with -o"),
        (("--now", "2026-03-20T12:00:00Z"), "--from"),
        (("--priority", 1), "--priority is for"),
        (("--change-cost", 0), "--change-cost is for replanning"),
        (("--failed", "A"), "--failed is for replanning"),
        (("--now", "noon"), "is not a time"),
        (("--now", "03/04/2026"), "is ambiguous"),
        (("--time-limit", "nan"), "seconds above 0"),
        (("--time-limit", 0), "seconds above 0"),
        (("--iterations", 1.5), "whole number"),
        (("--seed", -1), "0 or more"),
        (("--workers", 0), "1 or more"),
        (("--algorithm", "best"), "hvnsa-plus"),
        (("--set", "cooling"), "KEY=VALUE"),
        (("--set", "no_such_setting=1"), "no_such_setting"),
        (("--report", "plan.json"), "another output"),
        (("--report", "nowhere/report.html"), "no folder"),
        (("--from", "./plan.json"), "an input"),
        (("-o", "scenario.json"), "an input"),
        (("-o", "link.json"), "an input"),
        (("-o", "."), "is a folder"),
        (("-o", "pipe"), "is a device or pipe"),
        (("-o", "-"), "Name a file"),
        (("-o", "/dev/stdout"), "Name a file"),
        (("-o", "x" * 300), "cannot be written"),
    ],
)
def test_bad_usage_is_refused_and_damages_nothing(cli, flags, words):
    Path("plan.json").write_text("precious")
    Path("link.json").symlink_to("scenario.json")
    os.mkfifo("pipe")
    code, out, err = cli(*PLAN, *flags)
    assert (code, out) == (2, "")
    assert words in err
    assert Path("plan.json").read_text() == "precious"
    assert Scenario.load("scenario.json") == CASE


@pytest.mark.parametrize(
    ("words", "ids"), [(["B"], ["B"]), (["B", "ids.txt"], ["B", "A"]), (["empty.txt"], []), (["A", "A"], ["A"])]
)
def test_failed_looks_are_named_by_ids_or_by_files_of_them(words, ids):
    Path("ids.txt").write_text("A\r\n\r\n B \r\n", encoding="utf-16")
    Path("empty.txt").touch()
    Path("A").write_text("B")  # An id comes before a file of its name.
    assert _failed_ids(words, CASE, None) == ids


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--failed", "A", "nothing"), "'nothing' is neither a request's id nor a file"),
        (("--failed", "ids.txt"), "ids.txt: line 2: 'A,B' is no request's id"),
        (("--failed", "ids.txt", "-o", "ids.txt"), "an input"),
        (("--change-cost", -1), "change_cost"),
        (("--change-cost", "nan"), "change_cost"),
    ],
)
def test_bad_flags_of_a_replan_are_refused(cli, flags, words):
    plan(CASE).save("old.json")
    Path("ids.txt").write_text("A\nA,B\n")
    code, _, err = cli(*PLAN, "--from", "old.json", "--now", at(200).isoformat(), *flags)
    assert (code, words in err) == (2, True)


def test_a_replan_after_the_horizon_is_warned_of(cli):
    plan(CASE).save("old.json")
    code, _, err = cli(*PLAN, "--from", "old.json", "--now", CASE.horizon.end.isoformat(), "--iterations", 1)
    assert (code, Plan.load("plan.json").value) == (0, 0)
    assert "--now leaves no time to plan" in err


def test_plan_needs_an_output(cli):
    assert cli("plan", "scenario.json") == (2, "", "error: say where to write the plan, with -o PLAN.\n")


@pytest.mark.parametrize(
    ("text", "value"), [("3", 3), ("0.5", 0.5), ("1e3", 1000.0), ("False", False), ("N1,N2", "N1,N2"), ("nan", "nan")]
)
def test_a_setting_takes_the_type_that_it_looks_like(text, value):
    key, parsed = _setting(f"key={text}")
    assert (key, parsed, type(parsed)) == ("key", value, type(value))


def test_bound_prints_a_sentence_or_json(cli):
    assert json.loads(cli("bound", "scenario.json", "--time-limit", 1, "--json").out) == {
        "upper_bound": pytest.approx(7)
    }
    assert cli("bound", "scenario.json", "--time-limit", 1).out.startswith("No plan can earn more than 7")


def test_a_second_ctrl_c_gives_up_but_an_echo_of_the_first_does_not():
    before = signal.getsignal(signal.SIGINT)
    with stop_on_interrupt("the plan") as stop:
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        assert stop.wait(30)
        time.sleep(0.6)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is before


def read_until(terminal, words):
    seen = b""
    while words not in seen:
        assert select.select([terminal], [], [], 180)[0], seen
        seen += os.read(terminal, 4096)


@pytest.fixture(params=["threads", "server", pytest.param("ray", marks=pytest.mark.slow)])
def where(request):
    if request.param == "server":
        return "--server", request.getfixturevalue("server").address
    return ("--ray", "local") if request.param == "ray" else ()


def test_ctrl_c_under_the_progress_bar_writes_the_best_plan_so_far(where):
    case = paper_case("C4", 1)
    case.save("scenario.json")
    terminal, screen = pty.openpty()
    termios.tcsetwinsize(screen, (24, 100))
    main = "import sys; from skyroster_client.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", main, *PLAN, "--time-limit", "600", *where]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=screen, start_new_session=True) as process:
        os.close(screen)
        try:
            read_until(terminal, b" s, best ")
            os.killpg(process.pid, signal.SIGINT)  # As a terminal does: to the whole group.
            out, _ = process.communicate(timeout=120)
        finally:
            process.kill()
            os.close(terminal)
    assert process.returncode == 0
    assert b"stopped early" in out
    assert check(case, Plan.load("plan.json")).value > 0
