"""The planner. The names listed here are the whole public surface of this package."""

from skyroster_coordinator.solve.api import bound, solve
from skyroster_coordinator.solve.opportunities import opportunities

__all__ = ["bound", "opportunities", "solve"]
