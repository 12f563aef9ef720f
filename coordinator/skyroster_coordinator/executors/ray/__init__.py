"""Worker calls on a Ray cluster.

Ray ends a driver's process when its cluster dies, and wants the environment and the signal handlers to itself. So
the driver is a child process, and the caller never imports Ray:

    cluster, and any other caller  <-- link -->  driver: callers -> rounds, in the order of a fair queue -> pool
"""

from skyroster_coordinator.executors.ray.caller import Caller
from skyroster_coordinator.executors.ray.cluster import Cluster, ray_executor
from skyroster_coordinator.executors.ray.head import RayGone, checked_address, head_is_elsewhere

__all__ = ["Caller", "Cluster", "RayGone", "checked_address", "head_is_elsewhere", "ray_executor"]
