"""Worker calls on a Ray cluster.

Ray ends a driver's process when its cluster dies, and wants the environment and the signal handlers to itself. So
the driver is a child process, and the caller never imports Ray:

    _cluster (the caller)  <-- _link -->  _driver: _pool of actors, fed by a fair _queue
"""

from skyroster_coordinator.executors.ray.cluster import Cluster, ray_executor
from skyroster_coordinator.executors.ray.head import RayGone, checked_address, head_is_elsewhere

__all__ = ["Cluster", "RayGone", "checked_address", "head_is_elsewhere", "ray_executor"]
