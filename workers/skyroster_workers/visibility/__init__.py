"""When each satellite can look at each request, and where it points meanwhile (rules 1 to 3)."""

from skyroster_workers.visibility.windows import WINDOW, Geometry, warm_up

__all__ = ["WINDOW", "Geometry", "warm_up"]
