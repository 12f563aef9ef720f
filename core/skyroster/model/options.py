"""How to plan: the same choices in Python, on the command line and over gRPC."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from skyroster.model.base import Model, Positive, Time
from skyroster.model.limits import MAX_TIME_LIMIT_S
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

    @model_validator(mode="after")
    def _now_needs_a_plan(self) -> Self:
        if self.now is not None and self.previous is None:
            raise ValueError("now is for replanning; give the previous plan too")
        return self
