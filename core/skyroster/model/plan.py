"""The plan: the looks chosen, the requests left out, and how it was made."""

from typing import Literal

from pydantic import ConfigDict

from skyroster.model.base import Document, Model, Time

Reason = Literal["not_visible", "no_pair", "outcompeted", "lost"]
StoppedBy = Literal["time_limit", "iterations", "optimal", "converged", "interrupt"]
Settings = dict[str, bool | int | float | str]


class _Lenient(Model):
    """Other planners' plans may carry keys of their own, and `check` takes any plan."""

    model_config = ConfigDict(extra="ignore")


class Observation(_Lenient):
    """One look. Roll and pitch are the attitude at its start."""

    request_id: str
    satellite_id: str
    start: Time
    end: Time
    roll_deg: float | None = None
    pitch_deg: float | None = None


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
    stopped_by: StoppedBy | None = None
    convergence: tuple[Progress, ...] = ()


class Changes(_Lenient):
    """The ids of the requests in which a replan differs from the plan before it."""

    added: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    moved: tuple[str, ...] = ()


class Plan(Document, _Lenient):
    """See docs/manual/formats.md."""

    version: Literal[1] = 1
    value: float = 0
    upper_bound: float | None = None
    frozen_before: Time | None = None
    observations: tuple[Observation, ...] = ()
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
