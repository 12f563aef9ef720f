"""When each satellite can look at each request or reach each station. docs/internals/windows.md explains how."""

from skyroster_workers.visibility.windows import WINDOW, Geometry, warm_up

__all__ = ["WINDOW", "Geometry", "warm_up"]
