"""Where a search runs, and the flags that say so."""

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from skyroster import InputError, Plan
from skyroster_client.cli.common import whole_number
from skyroster_client.cli.server import add_server_arguments, connect


class Planner(NamedTuple):
    plan: Callable[..., Plan]
    bound: Callable[..., float]


def add_where_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to run (by default, on threads of this process)")
    group.add_argument("--workers", type=whole_number(1), metavar="N", help="how many workers (default: one a core)")
    group.add_argument("--ray", metavar="local|ADDRESS", help="run on a private Ray, or on the cluster at ADDRESS")
    add_server_arguments(parser).add_argument(
        "--priority",
        type=int,
        default=0,
        metavar="N",
        help="a higher job goes first, and a lower one waits (default: 0)",
    )


def refuse_two_places(arguments: argparse.Namespace) -> None:
    for flag in ("server", "ray"):
        if getattr(arguments, flag) == "":  # An unset shell variable must not move the work here unnoticed.
            raise InputError(f"--{flag} is empty. Give it an address, or leave it out.")
    for flag in ("token_file", "tls_ca", "insecure", "priority"):
        if getattr(arguments, flag, None) and not arguments.server:
            raise InputError(f"--{flag.replace('_', '-')} is for talking to a coordinator. Name one with --server.")
    for flag in ("ray", "workers"):
        if arguments.server and getattr(arguments, flag):
            raise InputError(f"--{flag} cannot go with --server, which has workers of its own. Leave one of them out.")


@contextmanager
def planner(arguments: argparse.Namespace) -> Iterator[Planner]:
    """On the coordinator if one is named; else in this process, with threads or Ray."""
    if arguments.server:
        priority = arguments.priority
        with connect(arguments) as client:
            yield Planner(partial(client.plan, priority=priority), partial(client.bound, priority=priority))
    else:
        from skyroster_coordinator import bound, solve

        here = {"workers": arguments.workers, "ray": arguments.ray}
        yield Planner(partial(solve, **here), partial(bound, **here))
