"""Independent answers for tiny scenarios: every grid time is sampled, and every plan is tried. No history."""

from brute.looks import views
from brute.plans import best_plan
from brute.reach import reachable_optimum

__all__ = ["best_plan", "optimum", "views"]


def optimum(scenario, reserve_wh=0):
    """The greatest value of any valid plan in which the batteries keep `reserve_wh`.

    Where only time and slews bind, keep to about six requests, two of them compound. Otherwise keep to the sizes of
    `builders.tiny`.
    """
    plain = not any(each.battery or each.storage or each.quality for each in scenario.satellites)
    plain &= not any(each.stereo or each.strip or each.cloud for each in scenario.requests)
    return reachable_optimum(scenario) if plain else best_plan(scenario, reserve_wh).value
