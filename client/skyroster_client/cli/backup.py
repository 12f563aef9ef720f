"""`skyroster backup`."""

import argparse
from pathlib import Path

from skyroster_client.cli.common import Commands, refuse_bad_outputs
from skyroster_client.cli.serve import add_data_argument, data_folder
from skyroster_client.wording import counted


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "backup",
        help="copy a coordinator's jobs to a file",
        description="Copy the jobs and their plans, on the coordinator's machine. The coordinator may go on running. "
        "To restore the copy, put it in an empty folder as jobs.sqlite, and serve that folder.",
    )
    add_data_argument(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", required=True, help="the file to write")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from skyroster_coordinator.service.backup import back_up
    from skyroster_coordinator.service.store import DATABASE, LOCK

    folder = data_folder(arguments)
    refuse_bad_outputs([arguments.output], inputs=[folder / name for name in (DATABASE, f"{DATABASE}-journal", LOCK)])
    count = back_up(folder / DATABASE, arguments.output)
    print(f"Copied {counted(count, 'job')} to {arguments.output}.")
    return 0
