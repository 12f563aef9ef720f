"""How much sooner an experiment ends on two workers than on one, from the command's start to its last figure.

python benchmarks/experiment_speed.py [SPEC] [--seeds N]
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SKYROSTER = [sys.executable, "-c", "import sys; from skyroster_client.cli import main; sys.exit(main())"]


def timed(flags: list[str], workers: int) -> tuple[float, list[str]]:
    """The seconds that it took, and the values of its runs."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [*SKYROSTER, "experiment", *flags, "-o", folder, "--workers", str(workers)]
        subprocess.run(command, check=True, capture_output=True)
        took_s = time.perf_counter() - began
        return took_s, [row["value"] for row in csv.DictReader(Path(folder, "runs.csv").read_text().splitlines())]


def main() -> None:
    from skyroster_coordinator.solve.steps import warm_up

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", nargs="?", default="quick")
    parser.add_argument("--seeds")
    arguments = parser.parse_args()
    flags = [arguments.spec, *(["--seeds", arguments.seeds] if arguments.seeds else [])]
    warm_up()
    (two_s, two), (one_s, one) = timed(flags, 2), timed(flags, 1)
    print(f"{len(one)} runs: {one_s:.0f} s on one worker, {two_s:.0f} s on two, {one_s / two_s:.2f} times as fast.")
    print("The values are the same." if one == two else "The values DIFFER.")


if __name__ == "__main__":
    main()
