"""The paper's cases C1–C8, rebuilt from its section 3.1. The authors' own instances are not published."""

import random
from datetime import UTC, datetime, timedelta
from statistics import NormalDist

from skyroster.errors import InputError
from skyroster.model.faults import show
from skyroster.model.scenario import (
    ANY_PAYLOAD,
    Horizon,
    Keplerian,
    Orbit,
    Pointing,
    Request,
    Satellite,
    Scenario,
    Slew,
    SteppedSlew,
)

PAPER_CASES = {f"C{number}": 400 * number for number in range(1, 9)}
"""The number of requests in each case."""

# Table 3. Each of its rows of nine satellites lists only eight true anomalies; the ninth is taken as 0.
_SEMI_MAJOR_AXIS_KM = 6678.14
_INCLINATIONS_DEG = (75, 80, 85, 20, 35, 50, 160, 145, 130, 105, 100, 95, 20, 35, 50, 160, 145, 130)
_RAANS_DEG = (0, 0, 0, 0, 20, 40, 90, 110, 130, 90, 90, 90, 45, 65, 85, 135, 155, 175)
_TRUE_ANOMALIES_DEG = (0, 20, 40, 0, 0, 0, 0, 0, 0) * 2
_COMPOUND_SHARE = 0.3
_COMPOUND_LOOKS = (("optical", "infrared"), ("infrared", "sar"), ("optical", "sar"))

# The paper is silent on these.
_START = datetime(2025, 3, 20, tzinfo=UTC)
_PAYLOADS = ("optical", "infrared", "sar")
_POINTING = Pointing(max_roll_deg=48, max_pitch_deg=48)
_SLEW = Slew(stepped=SteppedSlew(rate_deg_s=3))
_LOOK_S = 5


def paper_case(name: str, seed: int = 0) -> Scenario:
    """One of C1–C8, with targets and values drawn from `seed`."""
    case = name.upper()
    if case not in PAPER_CASES:
        raise InputError(f"the paper has no case {show(name)}. Choose one of C1 to C8.")
    # Python promises the same sequence in every release only for `random()`, so all draws are made from it.
    rng = random.Random(f"{case}/{seed}")
    compound = round(PAPER_CASES[case] * _COMPOUND_SHARE)
    looks: list[tuple[str, ...]] = [
        *_COMPOUND_LOOKS * (compound // 3),
        *[(ANY_PAYLOAD,)] * (PAPER_CASES[case] - compound),
    ]
    looks.sort(key=lambda _: rng.random())
    return Scenario(
        name=case,
        horizon=Horizon(start=_START, end=_START + timedelta(hours=24)),
        satellites=tuple(map(_satellite, range(len(_INCLINATIONS_DEG)))),
        requests=tuple(_request(index, wanted, rng) for index, wanted in enumerate(looks)),
    )


def _satellite(index: int) -> Satellite:
    elements = Keplerian(
        epoch=_START,
        semi_major_axis_km=_SEMI_MAJOR_AXIS_KM,
        inclination_deg=_INCLINATIONS_DEG[index],
        raan_deg=_RAANS_DEG[index],
        true_anomaly_deg=_TRUE_ANOMALIES_DEG[index],
    )
    return Satellite(
        id=f"S{index + 1:02}",
        payload=_PAYLOADS[index % len(_PAYLOADS)],
        orbit=Orbit(keplerian=elements),
        pointing=_POINTING,
        slew=_SLEW,
    )


def _request(index: int, looks: tuple[str, ...], rng: random.Random) -> Request:
    return Request(
        id=f"R{index + 1:04}",
        lat_deg=round(20 + 30 * rng.random(), 4),
        lon_deg=round(60 + 60 * rng.random(), 4),
        value=_value(10, 25, rng) if len(looks) == 2 else _value(0, 10, rng),
        duration_s=_LOOK_S,
        looks=looks,
    )


def _value(low: float, high: float, rng: random.Random) -> float:
    """Normal about the middle of the range, with σ a sixth of it, and truncated to it."""
    normal = NormalDist((low + high) / 2, (high - low) / 6)
    share = normal.cdf(low) + rng.random() * (normal.cdf(high) - normal.cdf(low))
    return max(0.01, round(normal.inv_cdf(share), 2))
