"""The search of `hvnsa-plus` inside one block: ruin and recreate, under annealing."""

from skyroster_workers.search.calls import Block, construct, improve, shed, warm_up

__all__ = ["Block", "construct", "improve", "shed", "warm_up"]
