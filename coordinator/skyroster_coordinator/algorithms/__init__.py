"""The algorithms, by the names that users give."""

from skyroster import InputError, Scenario
from skyroster.model.options import Options
from skyroster_coordinator.algorithms.base import Algorithm
from skyroster_coordinator.algorithms.insertion import Insertion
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


def algorithm_for(scenario: Scenario, options: Options) -> type[Algorithm]:
    """The paper's algorithms know requests of one look and pairs, so they refuse the rest. `greedy` has a stand-in."""
    beyond = {
        "stereo": any(request.stereo for request in scenario.requests),
        "storage": any(satellite.storage for satellite in scenario.satellites),
    }
    if options.algorithm == "hvnsa-plus" or not (keys := [key for key, used in beyond.items() if used]):
        return ALGORITHMS[options.algorithm]
    if options.algorithm == "greedy":
        return Insertion
    raise InputError(f"algorithm: {options.algorithm} cannot plan {' or '.join(keys)}. Use hvnsa-plus or greedy.")
