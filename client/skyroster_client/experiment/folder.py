"""An experiment's folder. Each run is a file of its own, written whole or not at all, so a kill loses no result."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pydantic import ConfigDict

from skyroster import InputError, Plan
from skyroster.files import write_atomically
from skyroster.model.base import Model
from skyroster.model.plan import Statistics
from skyroster_client.experiment.design import Case, Run
from skyroster_workers.demands.compound import find_pairs
from skyroster_workers.problem.tables import Table


class Record(Model):
    """What is kept of a run: its error, or else its figures."""

    model_config = ConfigDict(extra="ignore")

    error: str = ""
    value: float = 0
    upper_bound: float | None = None
    cpu_s: float | None = None
    statistics: Statistics = Statistics()
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, plan: Plan, cpu_s: float | None = None) -> "Record":
        statistics = plan.statistics or Statistics()
        return cls(
            value=plan.value, upper_bound=plan.upper_bound, cpu_s=cpu_s, statistics=statistics, warnings=plan.warnings
        )


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._runs = path, path / "runs"
        self.scratch = path / ".windows"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Make the folder, and keep other experiments out of it."""
        try:
            if self.path.is_dir() and any(self.path.iterdir()) and not (self._runs / ".lock").exists():
                raise InputError(f"{self.path}: holds files that are not an experiment's. Name a new or empty folder.")
            self._runs.mkdir(parents=True, exist_ok=True)
            lock = (self._runs / ".lock").open("w")
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written ({error.strerror}). Choose another folder.") from None
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{self.path}: another experiment is running in it. Wait, or choose another."
                ) from None
            yield

    def record(self, run: Run) -> Record | None:
        """A damaged file counts as none, so that its run is made again."""
        try:
            return Record.model_validate_json((self._runs / f"{run.key}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None

    def plan_path(self, run: Run) -> Path:
        return self.path / "plans" / f"{run.key}.json"

    def save(self, run: Run, record: Record, plan: Plan | None) -> None:
        if plan:
            self.plan_path(run).parent.mkdir(exist_ok=True)
            plan.save(self.plan_path(run))
        write_atomically(self._runs / f"{run.key}.json", record.model_dump_json(exclude_none=True))

    def gaps(self, case: Case) -> list[float] | None:
        """The percentiles, from 0 to 100, of the time between the openings of a pair's windows."""
        try:
            return [float(gap_s) for gap_s in json.loads(self._gaps_path(case).read_bytes())]
        except (FileNotFoundError, ValueError):
            return None

    def save_gaps(self, case: Case, windows: Table) -> None:
        pairs = find_pairs(case.scenario, windows)
        gaps_s = (windows["first"][pairs.second] - windows["first"][pairs.first]) * case.scenario.horizon.step_s
        percentiles = np.percentile(gaps_s, np.arange(101)).tolist() if len(gaps_s) else []
        write_atomically(self._gaps_path(case), json.dumps(percentiles))

    def _gaps_path(self, case: Case) -> Path:
        return self._runs / f"gaps-{case.digest[:20]}.json"
