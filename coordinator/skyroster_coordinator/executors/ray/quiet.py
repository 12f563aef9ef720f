"""The environment in which Ray contacts nobody, and a private Ray stays on loopback."""

import os
import sys
import tempfile
from pathlib import Path

from skyroster.network import TOKEN_VARIABLE, Address
from skyroster_workers.jit import cache_root

# A Ray head asks cloud metadata addresses where it runs, even with usage statistics off, unless it finds this file
# in its home. Ray does not document that; a test reads its source to see that it still holds.
BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"


def private_folder() -> Path:
    """A new folder for Ray's home, sockets and logs."""
    # A socket's path holds about 100 bytes, of which Ray's own names take 70.
    parent = tempfile.gettempdir() if len(tempfile.gettempdir()) <= 12 else "/tmp"
    folder = Path(tempfile.mkdtemp(prefix="skyroster-", dir=parent))
    (folder / BOOTSTRAP_FILE).write_text("{}\n")
    return folder


def quiet_environment(address: str, folder: Path) -> dict[str, str]:
    environment = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE} | {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "",
        "RAY_ENABLE_AUTO_CONNECT": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        # These two would otherwise move with the home.
        "NUMBA_CACHE_DIR": str(cache_root().absolute()),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
    }
    if address == "local":
        environment["HOME"] = str(folder)
    if address == "local" or (address != "auto" and Address.parse(address).loopback):
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # Whatever its name, this binds Ray to loopback.
    return environment
