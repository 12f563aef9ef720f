"""The paper's tables 4 and 5, and the values that it leaves open. docs/paper/paper.md explains each."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from skyroster.model.base import Model

Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=0, le=1)]
Weight = Annotated[float, Field(ge=0, le=100)]
Count = Annotated[int, Field(ge=1, le=10**9)]
Tenure = Annotated[int, Field(ge=0, le=10**9)]


class AllocationSettings(Model):
    load_weight: Share = 0.2
    overlap_weight: Share = 0.5
    attitude_weight: Share = 0.3
    attitude_decay_per_s: Weight = 0.075
    roulette_allocation: bool = True
    trim_by_conflict: bool = True
    trim_overlap_weight: Share = 0.6
    trim_attitude_weight: Share = 0.4
    block_windows: Count = 100_000


class VnsSettings(AllocationSettings):
    share_unplanned: bool = True
    n1: bool = True
    n2: bool = True
    n3: bool = True
    n4: bool = True
    n5: bool = True
    n6: bool = True

    def neighbourhoods(self) -> list[int]:
        """Those in use, counted from 0."""
        return [k for k, used in enumerate((self.n1, self.n2, self.n3, self.n4, self.n5, self.n6)) if used]

    @model_validator(mode="after")
    def _has_a_neighbourhood(self) -> Self:
        if not self.neighbourhoods():
            raise ValueError("n1 to n6 are all false; leave at least one on, or use the algorithm greedy")
        return self


class ScoreSettings(Model):
    best_gain_weight: Weight = 1.0
    best_record_weight: Weight = 0.5
    better_weight: Weight = 0.8
    accepted_weight: Weight = 0.3
    rejected_weight: Weight = 0.1
    history_weight: Weight = 0.1
    history_record_weight: Weight = 0.5
    history_length: Annotated[int, Field(ge=2, le=1000)] = 20
    history_decay: Rate = 0.9
    score_step: Rate = 0.1
    min_score: Rate = 0.1


class DcfSettings(ScoreSettings, VnsSettings):
    adaptive_scores: bool = True
    draw_per_pass: bool = True
    reallocate: bool = True
    stall_iterations: Count = 25
    released_share: Share = 0.0
    start_temperature: Annotated[float, Field(ge=0, le=1e6)] = 10.0
    restart_from_best: bool = False
    cooling: Rate = 0.98
    tabu_length: Tenure = 2
    tabu_decay: Count = 1


class IalnsSettings(AllocationSettings):
    tabu_length: Tenure = 3
    tabu_decay: Count = 1
    cooling: Rate = 0.98
    start_temperature: Weight = 0.01
    end_temperature: Weight = 0.001
    stage_iterations: Count = 3
    removed_share: Share = 0.1
    noise: Annotated[float, Field(gt=0, le=100)] = 0.5
    score_step: Rate = 0.1
    min_score: Rate = 0.05


class EheSettings(AllocationSettings):
    load_weight: Share = 0.7
    overlap_weight: Share = 0.3
    attitude_weight: Share = 0.2
    pheromone_power: Weight = 3.0
    heuristic_power: Weight = 3.0
    evaporation: Share = 0.1
    min_pheromone: Rate = 0.5
    tabu_length: Tenure = 2
    tabu_decay: Count = 1
    released_share: Share = 0.03
    max_labels: Annotated[int, Field(ge=1, le=10**7)] = 2000
