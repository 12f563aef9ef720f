"""Families of scenarios that brute force can solve at once. In many, the rule that names it changes the optimum."""

from builders.drawn import random_scenario


def _tiny(seed, **choices):
    """One satellite or two; with two, some requests are compound."""
    usual = {"satellites": 1 + seed % 2, "requests": 4, "step_s": 10, "spread_s": 40, "batteries": False}
    return random_scenario(seed, **{**usual, "compound": 0.25 * (seed % 2), **choices})


def tiny_battery(seed):
    return _tiny(seed, step_s=8, spread_s=60, tight_batteries=True)


def tiny_geometry(seed):
    return _tiny(seed, step_s=5, requests=5, geometry=True)


def tiny_quality(seed):
    return _tiny(seed, step_s=6, spread_s=25, quality=True)


def tiny_cloud(seed):
    return _tiny(seed, step_s=6, spread_s=25, cloud=True)


def tiny_stereo(seed):
    return _tiny(seed, step_s=6, stereo=True)


def tiny_strip(seed):
    return _tiny(seed, step_s=6, spread_s=20, strip=True)


def tiny_storage(seed):
    return _tiny(seed, spread_s=60, storage=True, final=seed % 3 == 0, booked=seed % 5 == 0)


def tiny_deadline(seed):
    return _tiny(seed, storage=True, deadlines=True)


def tiny_guard(seed):
    return _tiny(seed, spread_s=60, storage=True, final=seed % 3 > 0, guard=True)


def tiny_antenna(seed):
    """Two satellites, close together, must send all that they take through one antenna."""
    case = _tiny(seed, satellites=2, requests=5, compound=0, storage=True, final=True)
    first, second = case.satellites
    slow = first.storage.model_copy(update={"downlink_gbit_s": 0.5, "final_gbit": 0, "initial_gbit": 0})
    fleet = (each.model_copy(update={"storage": slow, "orbit": first.orbit}) for each in (first, second))
    return case.model_copy(update={"satellites": tuple(fleet)})


def tiny_downlink_load(seed):
    return _tiny(seed, requests=3, tight_batteries=True, storage=True, final=True, downlink_load=True)


def tiny_mixture(seed):
    """The bits of a number that the seed gives say which rules apply."""
    names = ["geometry", "quality", "cloud", "stereo", "strip", "tight_batteries"]
    names += ["deadlines", "guard", "booked", "final", "downlink_load"]
    bits = seed * 2654435761 >> 8
    return _tiny(seed, storage=True, **{name: bits >> k & 1 for k, name in enumerate(names)})


FAMILIES = (
    tiny_battery,
    tiny_geometry,
    tiny_quality,
    tiny_cloud,
    tiny_stereo,
    tiny_strip,
    tiny_storage,
    tiny_deadline,
    tiny_guard,
    tiny_antenna,
    tiny_downlink_load,
    tiny_mixture,
)
