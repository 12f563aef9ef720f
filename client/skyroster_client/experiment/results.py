"""Writing out what an experiment has found so far."""

import importlib.util
from typing import NamedTuple

from skyroster import InputError
from skyroster.files import write_atomically
from skyroster_client.experiment.design import Case, Design
from skyroster_client.experiment.folder import Folder
from skyroster_workers import visibility
from skyroster_workers.machine import usable_cores

_LIBRARIES = "matplotlib", "scipy"


class Results(NamedTuple):
    table: str
    """Of the values."""
    done: int
    failed: int


def require_libraries() -> None:
    if missing := [name for name in _LIBRARIES if importlib.util.find_spec(name) is None]:
        needs = " and ".join(missing)
        raise InputError(f"experiments need {needs}. Install Skyroster with its extra: `skyroster[experiment]`.")


def write_results(design: Design, folder: Folder) -> Results:
    from skyroster_client.experiment import figures, summary, tables

    records = {run: record for run in design.runs if (record := folder.record(run))}
    if not records:
        raise InputError(f"{folder.path}: holds no run of this spec. Run the experiment first.")
    cells = summary.summarise(design, records)
    write_atomically(folder.path / "runs.csv", tables.runs_csv(records))
    write_atomically(folder.path / "summary.csv", tables.summary_csv(design, cells))
    write_atomically(folder.path / "tables.md", tables.page(design, cells, records))
    solved = {run.case for run, record in records.items() if not record.error}
    for name, content in figures.draw(design, cells, {case: _gaps(case, folder) for case in solved}).items():
        write_atomically(folder.path / name, content)
    failed = sum(bool(record.error) for record in records.values())
    return Results(tables.value_table(design, cells), len(records) - failed, failed)


def _gaps(case: Case, folder: Folder) -> list[float]:
    if folder.gaps(case) is None and any(request.compound for request in case.scenario.requests):  # A server ran it.
        visibility.warm_up()
        folder.save_gaps(case, visibility.Geometry(case.scenario).windows(usable_cores()))
    return folder.gaps(case) or []
