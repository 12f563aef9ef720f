"""How to plan: the same choices in Python, on the command line and over gRPC."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from skyroster.model.base import UNSAID_IF_EMPTY, Model, Positive, Time
from skyroster.model.limits import MAX_CHANGE_COST, MAX_REQUESTS, MAX_TIME_LIMIT_S
from skyroster.model.plan import Plan, Settings

AlgorithmName = Literal["hvnsa-plus", "hvnsa-dcf", "vns", "greedy", "ialns-tsf", "ehe-dcf"]

DEFAULT_TIME_LIMIT_S = 10.0
DEFAULT_BOUND_S = 60.0


class Options(Model):
    """Given neither limit, `hvnsa-plus` takes 10 s and the others take the paper's iterations."""

    algorithm: AlgorithmName = "hvnsa-plus"
    time_limit_s: Annotated[Positive, Field(le=MAX_TIME_LIMIT_S)] | None = None
    iterations: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    settings: Settings = {}
    previous: Plan | None = None
    """The plan to start from, in a replan."""
    now: Time | None = None
    """Looks of `previous` that start before this time are history."""
    change_cost: Annotated[float, Field(ge=0, le=MAX_CHANGE_COST)] | None = None
    """What a replan pays for each look that it moves or drops, as a share of the request's value."""
    failed: Annotated[tuple[str, ...], Field(max_length=MAX_REQUESTS), UNSAID_IF_EMPTY] = ()
    """The ids of the requests whose looks in history gave no image."""

    @model_validator(mode="after")
    def _replanning_needs_a_plan(self) -> Self:
        if self.previous is None and (self.now or self.failed):
            raise ValueError(f"{'now' if self.now else 'failed'} is for replanning; give the previous plan too")
        return self
