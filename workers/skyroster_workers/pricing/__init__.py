"""The passes of the Lagrangian bound, each solved as a longest path. docs/internals/bound.md gives the argument."""

from skyroster_workers.pricing.calls import Relaxation, relax, solve_passes, warm_up

__all__ = ["Relaxation", "relax", "solve_passes", "warm_up"]
