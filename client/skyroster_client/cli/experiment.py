"""`skyroster experiment`."""

import argparse
import platform
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, closing
from pathlib import Path
from typing import TYPE_CHECKING

from skyroster import InputError
from skyroster_client.cli.common import Commands, warn, whole_number
from skyroster_client.cli.server import add_server_arguments
from skyroster_client.cli.where import refuse_two_places
from skyroster_client.wording import amount, counted

if TYPE_CHECKING:
    from skyroster_client.experiment.conduct import Step
    from skyroster_client.experiment.design import Design, Run
    from skyroster_client.experiment.folder import Folder
    from skyroster_client.experiment.runners import Runner


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "experiment",
        help="compare algorithms and settings over many scenarios and seeds",
        description="Run scenarios × algorithms × settings × seeds side by side, and write tables and figures. "
        "Run it again to resume.",
    )
    parser.add_argument("spec", metavar="SPEC", help="a TOML file, or one of: quick, comparison, ablation, sensitivity")
    parser.add_argument("-o", "--output", metavar="DIR", required=True, help="the folder for runs and results")
    parser.add_argument("--seeds", type=whole_number(1), metavar="N", help="use seeds 0 to N-1 in place of the spec's")
    parser.add_argument("--keep-plans", action="store_true", help="also save each run's plan, in DIR/plans")
    parser.add_argument("--results-only", action="store_true", help="run nothing: write the results of the runs so far")
    group = parser.add_argument_group("where to run (by default, on processes of this machine)")
    group.add_argument(
        "--workers", type=whole_number(1), metavar="N", help="runs at once (default: one a core; 2 with --server)"
    )
    group.add_argument("--ray", metavar="local|ADDRESS", help="run on a private Ray, or on the cluster at ADDRESS")
    add_server_arguments(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    if platform.system() == "Windows":
        raise InputError("`experiment` does not run on Windows. Use Linux, WSL or a Mac.")
    from skyroster_client.experiment.design import Design
    from skyroster_client.experiment.folder import Folder
    from skyroster_client.experiment.results import require_libraries, write_results
    from skyroster_client.experiment.spec import find_spec

    refuse_two_places(argparse.Namespace(**vars(arguments) | {"workers": None}))
    if not arguments.output:
        raise InputError("--output is empty. Name a folder.")
    require_libraries()
    design, folder = Design.load(find_spec(arguments.spec), arguments.seeds), Folder(Path(arguments.output))
    if not arguments.results_only:
        try:
            _make_runs(design, folder, arguments)
        except KeyboardInterrupt:
            print("\nStopped. Run it again to resume, or add --results-only to see the runs so far.", file=sys.stderr)
            raise
    results = write_results(design, folder)
    failed = f", {results.failed:,} failed" if results.failed else ""
    print(results.table, end="\n\n")
    print(f"{results.done:,} of {counted(len(design.runs), 'run')} done{failed}. See {folder.path / 'tables.md'}.")
    return 1 if results.failed else 0


def _make_runs(design: "Design", folder: "Folder", arguments: argparse.Namespace) -> None:
    from skyroster.astro.health import orbit_warnings
    from skyroster_client.experiment.conduct import conduct, runs_to_make
    from skyroster_coordinator.solve.steps import validate

    for case in design.cases:
        warn(f"{case.name}: {warning}" for warning in orbit_warnings(case.scenario))
        try:
            if not (arguments.server or arguments.ray):  # Other machines have their own memory.
                validate(case.scenario, design.baseline.options)
        except InputError as error:
            raise InputError(f"{arguments.spec}: {case.name}: {error}") from None
    with folder.claimed():
        runs = runs_to_make(design, folder, arguments.keep_plans)
        print(f"{design.title}: {counted(len(runs), 'run')} to make.", file=sys.stderr)
        if runs:
            with (
                _runner(runs, folder, arguments) as runner,
                closing(conduct(runs, folder, runner, arguments.keep_plans)) as steps,
            ):
                _follow(steps, len(runs))


def _runner(runs: "list[Run]", folder: "Folder", arguments: argparse.Namespace) -> "AbstractContextManager[Runner]":
    from skyroster_client.cli.experiment_jobs import on_server
    from skyroster_client.experiment.runners import on_workers

    return on_server(arguments) if arguments.server else on_workers(runs, folder, arguments.workers, arguments.ray)


def _follow(steps: "Iterable[Step]", total: int) -> None:
    """A bar on a terminal; otherwise a line for each run."""
    from tqdm import tqdm

    layout = "{n:,}/{total:,} |{bar}| {elapsed}{desc}"
    with tqdm(total=total, bar_format=layout, leave=False, dynamic_ncols=True, disable=not sys.stderr.isatty()) as bar:
        for count, (run, record, left_s) in enumerate(steps, 1):
            left = f"about {tqdm.format_interval(left_s)} left"
            if record.error or bar.disable:
                outcome = f"failed: {record.error}" if record.error else amount(record.value)
                bar.write(f"[{count}/{total}] {run}: {outcome} ({left})", file=sys.stderr)
            bar.update()
            bar.set_description_str(f", {left}")
