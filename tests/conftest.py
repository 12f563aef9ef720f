"""Fixtures for all tests. Scenarios and plans come from builders.py."""

from typing import NamedTuple

import pytest
from hypothesis import settings

from skyroster_client.cli import main

# The same examples on every run, and no failures from a busy machine.
settings.register_profile("skyroster", derandomize=True, deadline=None, database=None)
settings.load_profile("skyroster")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder: `cli("check", "scenario.json", "plan.json")`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            code = exit_.code
        return Outcome(code, *capsys.readouterr())

    return run


pytest_plugins = ["serving"]  # Real coordinators and Ray.
