"""The `skyroster` command. Each module adds its own commands, and imports what is heavy only when one runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from skyroster import InputError, SkyrosterError, __version__
from skyroster_client.cli import (
    backup,
    bound,
    check,
    experiment,
    export,
    jobs,
    opportunities,
    plan,
    report,
    scenario,
    serve,
)

_COMMANDS = (scenario, plan, check, bound, opportunities, report, export, experiment, serve, jobs, backup)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="skyroster", description="Plan what a constellation of imaging satellites should photograph, and when."
    )
    parser.add_argument("--version", action="version", version=f"skyroster {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 for an invalid plan or a failure, and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Names may not fit the terminal's encoding.
    try:
        try:
            arguments = _parser().parse_args(argv)
            return int(arguments.run(arguments))
        finally:
            _flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # The reader has all that it wants, as with `| head`.
        return 141
    except Exception as error:
        if os.environ.get("SKYROSTER_DEBUG"):
            raise
        print(f"error: {_explain(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


def _explain(error: Exception) -> str:
    if isinstance(error, SkyrosterError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Try a shorter horizon, a longer step_s or fewer requests."
    return f"a fault in Skyroster ({type(error).__name__}: {error}). Set SKYROSTER_DEBUG=1 to see where."


def _flush() -> None:
    try:
        print(end="", flush=True)
    except OSError:  # Python would try once more as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
