"""What the commands share."""

import argparse
import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TypeAlias

from skyroster import InputError
from skyroster.files import StrPath, is_stream
from skyroster.model.times import parse_time

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def add_scenario_and_plan(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="the scenario file")
    parser.add_argument("plan", metavar="PLAN", help="the plan file, from any planner")


def seconds(text: str) -> float:
    """An argument's type: a length of time."""
    try:
        if 0 < (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a number of seconds above 0, not {text!r}")


def moment(text: str) -> datetime:
    """An argument's type: a date and time."""
    try:
        return parse_time(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def whole_number(least: int) -> Callable[[str], int]:
    """An argument's type."""

    def parse(text: str) -> int:
        try:
            if (number := int(text)) >= least:
                return number
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"give a whole number, {least} or more, not {text!r}")

    return parse


def refuse_bad_outputs(outputs: Sequence[StrPath | None], inputs: Sequence[StrPath | None] = ()) -> None:
    """Raise now, before any long work, if an output cannot be written or would destroy another file in use."""
    in_use = [(Path(path), "an input") for path in inputs if path is not None]
    for output in (Path(path) for path in outputs if path is not None):
        try:
            for other, role in in_use:
                if _same_file(output, other):
                    raise InputError(f"{output}: is also {role} of this command. Choose another name for the output.")
            _try_writing(output)
        except OSError as error:
            raise InputError(f"{output}: cannot be written ({error.strerror}). Choose another place.") from None
        in_use.append((output, "another output"))


def _same_file(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else os.path.realpath(a) == os.path.realpath(b)


def _try_writing(output: Path) -> None:
    if output.is_dir():
        raise InputError(f"{output}: is a folder. Name a file to write.")
    if str(output) == "-" or is_stream(output):
        raise InputError(f"{output}: is a device or pipe, or this command's own output. Name a file to write.")
    folder = Path(os.path.realpath(output)).parent
    if not folder.is_dir():
        raise InputError(f"{output}: there is no folder {folder}. Create it, or choose another place.")
    tempfile.TemporaryFile(dir=folder).close()
