"""What all commands share, and `check`."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from builders import look, plan, request, satellite, scenario
from skyroster import Plan
from skyroster_client.cli import check
from skyroster_client.cli.output import print_summary
from skyroster_client.wording import amount, at_most, gap_percent

SAT = satellite()
CASE = scenario([SAT], [request("A", SAT, value=1500), request("Zürich", SAT, required=True)])
MAIN = "import sys; from skyroster_client.cli import main; sys.exit(main())"
CHECK = ("check", "scenario.json", "plan.json")


def save(*looks, **fields):
    CASE.save("scenario.json")
    plan(CASE, looks, **fields).save("plan.json")


def test_help_and_the_client_import_nothing_heavy():
    script = """
import contextlib, sys
from skyroster_client import Client
from skyroster_client.cli import main
with contextlib.suppress(SystemExit):
    main(["--help"])
print(sorted({"ray", "numba", "plotly"} & set(sys.modules)))
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "usage: skyroster" in shown
    assert shown.endswith("[]\n")


def test_check_accepts_a_valid_plan(cli):
    save(look("A", "S1", 98))
    assert cli(*CHECK) == (0, "The plan is valid. It fulfils 1 request of 2 and earns 1,500.\n", "")


def test_check_lists_violations_and_exits_1(cli):
    save(look("A", "S1", 98, 7))
    code, out, _ = cli(*CHECK)
    assert code == 1
    assert "lasts 7 s, not 5 s" in out


def test_check_shortens_a_long_list_but_not_in_json(cli):
    save(*[look("unknown", "S1", start) for start in range(80)])
    assert "and 30 more" in cli(*CHECK).out
    verdict = json.loads(cli(*CHECK, "--json").out)
    assert (verdict["valid"], verdict["value"], len(verdict["violations"])) == (False, 0, 80)


def test_check_says_when_an_invalid_plan_is_for_another_scenario(cli):
    save(value=1, provenance={"scenario_digest": "0" * 64})
    assert "another scenario" in cli(*CHECK).err


def test_a_missing_file_is_bad_input(cli):
    code, _, err = cli(*CHECK)
    assert code == 2
    assert err.startswith("error: scenario.json")


def test_files_in_the_wrong_order_are_bad_input(cli):
    save()
    assert cli("check", "plan.json", "scenario.json").code == 2
    assert cli("check", "scenario.json", "scenario.json").code == 2


def test_an_unforeseen_fault_is_one_line(cli, monkeypatch):
    save()
    monkeypatch.delenv("SKYROSTER_DEBUG", raising=False)
    monkeypatch.setattr(check, "check", lambda *_: 1 / 0)
    code, _, err = cli(*CHECK)
    assert (code, err.count("\n")) == (1, 1)
    assert "ZeroDivisionError" in err


@pytest.mark.usefixtures("cli")
def test_a_closed_pipe_ends_quietly():
    save()
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([sys.executable, "-c", MAIN, *CHECK], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.usefixtures("cli")
def test_a_full_disk_behind_standard_output_is_one_line():
    save()
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([sys.executable, "-c", MAIN, *CHECK], stdout=full, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr.count(b"\n")) == (1, 1)


@pytest.mark.usefixtures("cli")
def test_a_name_outside_the_encoding_of_the_terminal_is_escaped():
    save(look("Zürich", "S1", 98, 7))
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    ended = subprocess.run([sys.executable, "-c", MAIN, *CHECK], capture_output=True, env=environment)
    assert b"Z\\xfcrich" in ended.stdout


def test_the_summary_of_a_replan(capsys):
    made = plan(
        CASE,
        [look("A", "S1", 98)],
        upper_bound=1600,
        unplanned=[{"request_id": "Zürich", "reason": "outcompeted", "detail": "A took its slot."}],
        changes={"added": ["A"], "moved": list("0123456789")},
        statistics={"simple_done": 1, "simple_total": 2, "total_s": 2.04, "stopped_by": "interrupt"},
        warnings=["The elements are old."],
    )
    print_summary(made, CASE)
    out, err = capsys.readouterr()
    assert err == "warning: The elements are old.\n"
    assert out.splitlines() == [
        "Value     1,500, within 6.3% of the best possible",
        "Done      1 of 2 simple requests, in 1 look",
        "Left out  1 outcompeted",
        "Added     1: A",
        "Dropped   none",
        "Moved     10: 0, 1, 2, 3, 4, 5, 6, 7, ...",
        "Required  Zürich is left out (outcompeted). A took its slot.",
        "Time      2.0 s, stopped early",
    ]


@pytest.mark.parametrize(
    ("upper_bound", "words"),
    [(None, ""), (10, ": the plan is optimal"), (10.00001, ", within 0.01% of the best possible")],
)
def test_the_summary_claims_only_what_is_proved(capsys, upper_bound, words):
    print_summary(Plan(value=10, upper_bound=upper_bound))
    assert capsys.readouterr().out.splitlines()[0] == f"Value     10{words}"


@pytest.mark.parametrize(
    ("bound", "text"), [(0, "0"), (7.001, "7.01"), (7.1, "7.10"), (0.012341, "0.01235"), (2e6 + 0.1, "2,000,001")]
)
def test_a_printed_bound_is_rounded_up(bound, text):
    assert at_most(bound) == text


@pytest.mark.parametrize(("gap", "text"), [(0.07, "7%"), (0.0401, "4.1%"), (0.00301, "0.31%"), (1, "100%")])
def test_a_gap_is_rounded_up(gap, text):
    assert gap_percent(gap) == text


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (0.0012345678, "0.001235"), (28585.391, "28,585.39"), (1e7 + 0.4, "10,000,000")]
)
def test_values_of_any_size_are_readable(value, text):
    assert amount(value) == text
