"""Why each unplanned request was left out."""

from skyroster_coordinator.reasons.explainer import Explainer
from skyroster_coordinator.reasons.kernels import warm_up

__all__ = ["Explainer", "warm_up"]
