"""The plan: the looks and contacts chosen, the requests left out, and how it was made."""

from typing import Annotated, Literal

from pydantic import ConfigDict

from skyroster.model.base import UNSAID_IF_EMPTY, Document, Model, Time

Reason = Literal["not_visible", "no_pair", "outcompeted", "lost"]
StoppedBy = Literal["time_limit", "iterations", "optimal", "converged", "interrupt"]
Settings = dict[str, bool | int | float | str]


class _Lenient(Model):
    """Other planners' plans may carry keys of their own, and `check` takes any plan."""

    model_config = ConfigDict(extra="ignore")


class Observation(_Lenient):
    """One look. Its angles are those at its start."""

    request_id: str
    satellite_id: str
    start: Time
    end: Time
    roll_deg: float | None = None
    pitch_deg: float | None = None
    off_nadir_deg: float | None = None
    incidence_deg: float | None = None
    azimuth_deg: float | None = None
    sun_elevation_deg: float | None = None
    factor: float | None = None
    """The share of the value that its off-nadir angle and the cloud leave."""
    delivered: Time | None = None
    """When its last bit is down, if the satellite has storage and that is within the horizon."""
    reversed: Annotated[bool, UNSAID_IF_EMPTY] = False
    """Whether a strip is scanned towards the request's `lat_deg` and `lon_deg`."""
    failed: Annotated[bool, UNSAID_IF_EMPTY] = False
    """Whether a look in history gave no image."""


class Contact(_Lenient):
    """A time in which a satellite sends its images to a station."""

    satellite_id: str
    station_id: str
    start: Time
    end: Time


class Unplanned(_Lenient):
    request_id: str
    reason: Reason
    detail: str = ""


class Provenance(_Lenient):
    """What is needed to repeat a plan."""

    scenario_digest: str = ""
    algorithm: str = ""
    settings: Settings = {}
    seed: int = 0
    iterations: int | None = None
    time_limit_s: float | None = None
    program_version: str = ""
    change_cost: float | None = None


class Progress(_Lenient):
    """Where a search stands at one moment."""

    elapsed_s: float = 0
    iteration: int = 0
    fraction: float = 0
    """The share of the time limit or of the iterations that is spent."""
    value: float = 0
    upper_bound: float | None = None


class Statistics(_Lenient):
    simple_done: int = 0
    simple_total: int = 0
    compound_done: int = 0
    compound_total: int = 0
    windows: int = 0
    pairs: int = 0
    passes: int = 0
    workers: int = 0
    iterations: int = 0
    moves: int = 0
    first_plan_s: float = 0
    search_s: float = 0
    total_s: float = 0
    worker_cpu_s: Annotated[float, UNSAID_IF_EMPTY] = 0
    coordinator_cpu_s: Annotated[float, UNSAID_IF_EMPTY] = 0
    stopped_by: StoppedBy | None = None
    convergence: tuple[Progress, ...] = ()


class Change(_Lenient):
    """One look that a replan moved, added (it has no old place) or dropped (it has no new one)."""

    request_id: str
    old_satellite_id: str | None = None
    old_start: Time | None = None
    new_satellite_id: str | None = None
    new_start: Time | None = None
    displaced_by: Annotated[tuple[str, ...], UNSAID_IF_EMPTY] = ()
    """The ids of the requests that took its old place."""


class Changes(_Lenient):
    """How a replan differs from the plan before it: by the ids of requests, look by look, and in its contacts."""

    added: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()
    looks: Annotated[tuple[Change, ...], UNSAID_IF_EMPTY] = ()
    contacts_added: Annotated[tuple[Contact, ...], UNSAID_IF_EMPTY] = ()
    contacts_dropped: Annotated[tuple[Contact, ...], UNSAID_IF_EMPTY] = ()


class Plan(Document, _Lenient):
    """See docs/manual/scenario.md."""

    version: Literal[1] = 1
    value: float = 0
    upper_bound: float | None = None
    frozen_before: Time | None = None
    observations: tuple[Observation, ...] = ()
    contacts: Annotated[tuple[Contact, ...], UNSAID_IF_EMPTY] = ()
    unplanned: tuple[Unplanned, ...] = ()
    changes: Changes | None = None
    warnings: tuple[str, ...] = ()
    provenance: Provenance | None = None
    statistics: Statistics | None = None

    @property
    def gap(self) -> float | None:
        """The most that this plan can fall short of the best possible, as a share of the bound."""
        if self.upper_bound is None:
            return None
        return max(0.0, 1 - self.value / self.upper_bound) if self.upper_bound > 0 else 0.0
