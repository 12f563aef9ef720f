"""Finding the head of a cluster, without the seconds that it takes to import Ray."""

import importlib.util
import platform
import socket

from skyroster import InputError, SkyrosterError
from skyroster.network import Address

_CONNECT_S = 10


class RayGone(SkyrosterError):
    """Ray has died, or has had no workers for too long."""


def require_ray() -> None:
    if platform.system() == "Windows" or not importlib.util.find_spec("ray"):
        raise InputError(
            "`serve` and `--ray` need Ray, which Skyroster installs and runs only on Linux and on Macs with Apple "
            "silicon. Here, plan without `--ray`, or use a coordinator on another machine with `--server`."
        )


def checked_address(address: str) -> str:
    require_ray()
    if address not in ("local", "auto"):
        try:
            Address.parse(address)
        except InputError:
            raise InputError(f"ray: give 'local', 'auto', or the head's HOST:PORT, not {address!r}.") from None
    return address


def head_is_elsewhere(address: str) -> bool:
    """Whether the head is on another machine. Raises RayGone if none answers at a HOST:PORT."""
    if checked_address(address) in ("local", "auto"):
        return False
    head = Address.parse(address)
    try:
        with socket.create_connection(head, _CONNECT_S) as connection:
            return not head.loopback and connection.getsockname()[0] != connection.getpeername()[0]
    except OSError as error:
        raise RayGone(f"no head of a Ray cluster answers at {head} ({error.strerror or error}).") from None
