"""A job: one solve that a coordinator keeps."""

from typing import Literal

from skyroster.model.base import Model, Time
from skyroster.model.plan import Progress

JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Job(Model):
    """A job as it stood when it was fetched."""

    id: str
    kind: Literal["plan", "bound"]
    state: JobState
    name: str = ""
    algorithm: str = ""
    request_id: str = ""
    create_time: Time
    start_time: Time | None = None
    end_time: Time | None = None
    attempts: int = 0
    progress: Progress | None = None
    error: str = ""
    bad_input: bool = False
    """Whether the failure lies in the scenario or the options."""
    priority: int = 0
    crashes: int = 0
    """How often its process, or the server, has died since it last got further."""

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")
