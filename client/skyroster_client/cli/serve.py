"""`skyroster serve`."""

import argparse
import math
import os
from pathlib import Path

from skyroster import InputError
from skyroster.network import TOKEN_VARIABLE, Address, find_token
from skyroster_client.cli.common import Commands, seconds, whole_number


def register(commands: Commands) -> None:
    parser = commands.add_parser(
        "serve",
        help="run the coordinator",
        description="Take jobs over gRPC, keep them on disk, and solve them on Ray. Ctrl-C or SIGTERM stops cleanly.",
    )
    parser.add_argument(
        "--listen",
        default="127.0.0.1:50051",
        metavar="HOST:PORT",
        help="port 0 takes a free one (default: %(default)s)",
    )
    add_data_argument(parser)
    parser.add_argument(
        "--ray", default="local", metavar="local|ADDRESS", help="a private Ray (the default), or the cluster at ADDRESS"
    )
    parser.add_argument("--workers", type=whole_number(1), metavar="N", help="how many workers (default: one a CPU)")
    parser.add_argument("--metrics", metavar="HOST:PORT", help="serve Prometheus metrics here")

    security = parser.add_argument_group("security (any address but loopback needs TLS and a token)")
    security.add_argument("--tls-cert", type=Path, metavar="FILE", help="the server's certificate chain, in PEM")
    security.add_argument("--tls-key", type=Path, metavar="FILE", help="its private key, in PEM")
    security.add_argument("--token-file", metavar="FILE", help=f"holds the bearer token (default: ${TOKEN_VARIABLE})")
    security.add_argument("--insecure", action="store_true", help="listen to other machines without them")

    limits = parser.add_argument_group("limits")
    limits.add_argument(
        "--max-queued", type=whole_number(1), default=1000, metavar="N", help="jobs that may wait (default: 1000)"
    )
    limits.add_argument(
        "--max-running", type=whole_number(1), metavar="N", help="jobs at once (default: half the workers, at least 4)"
    )
    limits.add_argument(
        "--max-job-memory", type=_positive, metavar="GB", help="refuse a job that needs more (default: half the memory)"
    )
    limits.add_argument(
        "--max-overrun",
        type=seconds,
        default=300,
        metavar="S",
        help="fail a job that runs this long past its time limit (default: %(default)s)",
    )
    limits.add_argument(
        "--max-silence",
        type=seconds,
        default=3600,
        metavar="S",
        help="fail a job that reports no progress for this long (default: %(default)s)",
    )
    limits.add_argument(
        "--keep-days", type=_positive, metavar="DAYS", help="delete jobs this long after their end (default: never)"
    )
    parser.set_defaults(run=_run)


def add_data_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, metavar="DIR", help="holds the jobs (default: ~/.local/state/skyroster)")


def data_folder(arguments: argparse.Namespace) -> Path:
    return Path(arguments.data or Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "skyroster")


def _positive(text: str) -> float:
    try:
        if 0 < (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number above 0, not {text!r}")


def _run(arguments: argparse.Namespace) -> int:
    from skyroster_coordinator.executors.ray import checked_address
    from skyroster_coordinator.service.config import Config, Tls
    from skyroster_workers.machine import usable_memory_bytes

    if (arguments.tls_cert is None) != (arguments.tls_key is None):
        raise InputError("--tls-cert and --tls-key go together. Give both.")
    config = Config(
        listen=Address.parse(arguments.listen),
        data=data_folder(arguments),
        ray=checked_address(arguments.ray),
        workers=arguments.workers,
        token=find_token(arguments.token_file),
        tls=Tls.load(arguments.tls_cert, arguments.tls_key) if arguments.tls_cert else None,
        insecure=arguments.insecure,
        max_queued=arguments.max_queued,
        max_running=arguments.max_running,
        memory_limit_bytes=arguments.max_job_memory * 1e9 if arguments.max_job_memory else usable_memory_bytes() / 2,
        keep_days=arguments.keep_days,
        metrics=None if arguments.metrics is None else Address.parse(arguments.metrics),
        max_overrun_s=arguments.max_overrun,
        max_silence_s=arguments.max_silence,
    )
    from skyroster_coordinator.service.server import serve

    serve(config)
    return 0
