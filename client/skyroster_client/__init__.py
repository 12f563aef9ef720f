"""The client of a Skyroster coordinator. The names listed here are the whole public surface of this package."""

from typing import TYPE_CHECKING

from skyroster.model.job import Job

if TYPE_CHECKING:
    from skyroster_client.client.client import Client

__all__ = ["Client", "Job"]


def __getattr__(name: str) -> "type[Client]":
    # The command line lives in this package too, and most commands have no use for gRPC.
    if name != "Client":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from skyroster_client.client.client import Client

    return Client
