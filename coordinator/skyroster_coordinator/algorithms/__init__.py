"""The algorithms, by the names that users give."""

from skyroster_coordinator.algorithms.base import Algorithm
from skyroster_coordinator.algorithms.paper.dcf import Greedy, HvnsaDcf, Vns
from skyroster_coordinator.algorithms.paper.ehe import EheDcf
from skyroster_coordinator.algorithms.paper.ialns import IalnsTsf
from skyroster_coordinator.algorithms.plus import HvnsaPlus

ALGORITHMS: dict[str, type[Algorithm]] = {
    "hvnsa-plus": HvnsaPlus,
    "hvnsa-dcf": HvnsaDcf,
    "vns": Vns,
    "greedy": Greedy,
    "ialns-tsf": IalnsTsf,
    "ehe-dcf": EheDcf,
}
