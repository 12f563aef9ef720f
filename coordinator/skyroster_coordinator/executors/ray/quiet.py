"""How our own Ray nodes start: in a private folder, contacting nobody, and on loopback where they can."""

import os
import secrets
import sys
import tempfile
from pathlib import Path

from skyroster.network import TOKEN_VARIABLE, Address
from skyroster_workers.jit import cache_root
from skyroster_workers.machine import usable_memory_bytes

# A Ray head asks cloud metadata addresses where it runs, even with usage statistics off, unless it finds this file
# in its home. Ray does not document that; a test reads its source to see that it still holds.
BOOTSTRAP_FILE = "ray_bootstrap_config.yaml"


def private_folder() -> Path:
    """A new folder that only this user can enter. It is a private Ray's home."""
    # A socket's path holds about 100 bytes, of which Ray's own names take 70.
    parent = tempfile.gettempdir() if len(tempfile.gettempdir()) <= 8 else "/tmp"
    folder = Path(tempfile.mkdtemp(prefix="skyroster-", dir=parent))
    (folder / BOOTSTRAP_FILE).write_text("{}\n")
    return folder


def ray_folder(private: Path) -> Path:
    """For Ray's sockets and logs. Ray opens it to all users, so it must lie inside the private one."""
    return private / "ray"


def node_memory() -> tuple[int, int]:
    """The bytes of a node's object store, and of its other memory.

    Neither is reserved. Ray is told the second because it would otherwise refuse to start while little is free.
    """
    total = usable_memory_bytes()
    store = min(total // 4, (2 if sys.platform == "darwin" else 8) * 2**30)  # On a Mac, Ray refuses a larger one.
    return store, total - store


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
        # The token is in no file, which a clean-up of old temporary files would remove.
        environment |= {"HOME": str(folder), "RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex()}
    if address == "local" or (address != "auto" and Address.parse(address).loopback):
        environment["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # Whatever its name, this binds Ray to loopback.
    return environment
