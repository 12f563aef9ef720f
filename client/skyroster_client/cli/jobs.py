"""`skyroster jobs`."""

import argparse
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, get_args

from skyroster.model.job import Job, JobState
from skyroster.model.times import format_time
from skyroster_client.cli.common import Commands, refuse_bad_outputs, warn
from skyroster_client.cli.output import print_summary, progress_bar
from skyroster_client.cli.server import add_server_arguments, connect
from skyroster_client.wording import amount, at_most

if TYPE_CHECKING:
    from skyroster_client import Client

_ROW = "{:<17} {:<10} {:<21} {:<11} {:>8} {:>5} {:>14}  {}"


def register(commands: Commands) -> None:
    parser = commands.add_parser("jobs", help="follow and manage a coordinator's jobs")
    actions = parser.add_subparsers(title="actions", metavar="ACTION", required=True)

    def add(name: str, act: Callable[["Client", argparse.Namespace], int], text: str) -> argparse.ArgumentParser:
        def run(arguments: argparse.Namespace) -> int:
            with connect(arguments) as client:
                return act(client, arguments)

        action = actions.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        if act is not _list:
            action.add_argument("id", metavar="ID", help="the job's id")
        add_server_arguments(action, required=True)
        action.set_defaults(run=run)
        return action

    listing = add("list", _list, "list jobs, newest first")
    listing.add_argument("--state", choices=get_args(JobState), help="only the jobs in this state")
    listing.add_argument("--json", action="store_true", help="print one JSON object for each job, a line each")
    add("watch", _watch, "follow a job to its end; Ctrl-C leaves it running")
    add("cancel", _cancel, "stop a job, which keeps its best plan so far")
    add("delete", _delete, "forget a job that has ended, and its plan")
    result = add("result", _result, "wait for a job and write its plan; Ctrl-C leaves it running")
    result.add_argument("-o", "--output", metavar="PLAN", required=True, help="the plan file to write")
    result.add_argument("--no-wait", action="store_true", help="write the best plan so far")


def _list(client: "Client", arguments: argparse.Namespace) -> int:
    for count, job in enumerate(client.jobs(arguments.state)):
        if arguments.json:
            print(json.dumps(job.to_dict()))
            continue
        if not count:
            print(_ROW.format("ID", "STATE", "CREATED", "TASK", "PRIORITY", "DONE", "VALUE", "NAME"))
        created = format_time(job.create_time.replace(microsecond=0))
        done = f"{job.progress.fraction:.0%}" if job.progress else ""
        name = "".join(character if character.isprintable() else " " for character in job.name)
        task = job.algorithm or job.kind
        print(_ROW.format(job.id, job.state, created, task, job.priority, done, _figure(job), name).rstrip())
    return 0


def _watch(client: "Client", arguments: argparse.Namespace) -> int:
    with progress_bar() as on_progress:
        for job in client.watch(arguments.id):
            if job.progress:
                on_progress(job.progress)
            if job.error and not job.ended:
                warn([job.error])
    print(_outcome(job))
    return int(job.state == "failed")


def _cancel(client: "Client", arguments: argparse.Namespace) -> int:
    print(_outcome(client.cancel(arguments.id)))
    return 0


def _delete(client: "Client", arguments: argparse.Namespace) -> int:
    client.delete(arguments.id)
    print(f"Job {arguments.id} is deleted.")
    return 0


def _result(client: "Client", arguments: argparse.Namespace) -> int:
    refuse_bad_outputs([arguments.output])
    if arguments.no_wait:
        plan = client.best_plan(arguments.id)
    else:
        with progress_bar() as on_progress:
            plan = client.result(arguments.id, on_progress=on_progress)
    plan.save(arguments.output)
    print_summary(plan)
    return 0


def _figure(job: Job) -> str:
    if job.progress is None:
        return ""
    if job.kind != "bound":
        return amount(job.progress.value)
    return "" if job.progress.upper_bound is None else at_most(job.progress.upper_bound)


def _outcome(job: Job) -> str:
    if job.state == "failed":
        return f"Job {job.id} failed: {job.error}"
    ending = "was cancelled" if job.state == "cancelled" else job.state
    figure = f", with a {'bound' if job.kind == 'bound' else 'value'} of {_figure(job)}" if _figure(job) else ""
    return f"Job {job.id} {ending}{figure}."
