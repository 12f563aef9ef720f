"""Plan the example through a coordinator and Ray, and write the plan and its report into out/."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from skyroster_client import Client

EXAMPLES = Path(os.path.relpath(Path(__file__).parent))
OUT = Path("out")
SKYROSTER = Path(sys.executable).with_name("skyroster")


def show(*arguments: object) -> None:
    print("\n$ skyroster", *arguments, flush=True)


def skyroster(*arguments: object) -> None:
    show(*arguments)
    with subprocess.Popen([SKYROSTER, *map(str, arguments)]) as command:
        try:
            command.wait()
        except KeyboardInterrupt:  # `plan` then writes its best so far, for which it needs the coordinator.
            command.terminate()
            command.wait()
            raise
    if command.returncode:
        sys.exit(command.returncode)


@contextlib.contextmanager
def coordinator() -> Iterator[str]:
    """Yields the address of a coordinator with warm workers, and stops it afterwards."""
    with tempfile.TemporaryDirectory() as data, Path(OUT, "coordinator.log").open("w") as log:
        arguments = ["serve", "--listen", "127.0.0.1:0", "--data", data]
        show(*arguments)
        # In a session of its own, it does not hear a Ctrl-C that is meant for `plan`.
        with subprocess.Popen(
            [SKYROSTER, *arguments], stdout=subprocess.PIPE, stderr=log, text=True, start_new_session=True
        ) as server:
            try:
                assert server.stdout
                address = server.stdout.readline().removeprefix("listening on ").strip()
                print("Starting Ray. A first run also compiles the kernels, which takes a minute or two.", flush=True)
                if not address or not becomes_healthy(address, server):
                    sys.exit(f"The coordinator did not start. See {log.name}.")
                yield address
            finally:
                server.terminate()
                server.wait()


def becomes_healthy(address: str, server: "subprocess.Popen[str]") -> bool:
    deadline = time.monotonic() + 600
    with Client(address) as client:
        while server.poll() is None and time.monotonic() < deadline:
            if client.healthy():
                return True
            time.sleep(0.2)
    return False


def main() -> None:
    OUT.mkdir(exist_ok=True)
    scenario, plan, report = OUT / "scenario.json", OUT / "plan.json", OUT / "report.html"
    fleet = ["--orbits", EXAMPLES / "constellation.csv", "--storage", "900,2,0.6"]
    targets = ["--targets", *(EXAMPLES / name for name in ("places.csv", "orders.csv", "area.geojson")), "--swath", 15]
    stations = ["--stations", EXAMPLES / "stations.csv"]
    skyroster("scenario", *fleet, *targets, *stations, "--name", "Example", "-o", scenario)
    with coordinator() as address:
        skyroster("plan", scenario, "--server", address, "-o", plan, "--report", report)
    skyroster("check", scenario, plan)
    print(f"\nOpen {report} in a browser.")


if __name__ == "__main__":
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
