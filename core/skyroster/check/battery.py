"""A satellite's charge through the horizon (rule 5)."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import shadow_clearance_km
from skyroster.astro.orbits import Floats, Propagator
from skyroster.check.aims import Aims
from skyroster.check.draft import Draft, Looks
from skyroster.check.slews import slew_times_s
from skyroster.check.timeline import timelines
from skyroster.check.words import clock
from skyroster.model.plan import Contact, Observation
from skyroster.model.scenario import Battery, Satellite, Scenario

_SAMPLE_S = 10.0
_TOLERANCE_WH = 0.5  # Shadow edges are known only to within a sample.
_SURVEY_S = 60.0
_ESCAPE_SPEED_KM_S = 11.2


class ChargeCurve(NamedTuple):
    """The charge at Unix times that span the horizon. It runs on below zero where a plan overdraws."""

    times: Floats
    charge_wh: Floats


def charge_curves(
    scenario: Scenario, observations: Sequence[Observation], contacts: Sequence[Contact] = ()
) -> Iterator[tuple[Satellite, ChargeCurve]]:
    """One for each satellite that has a battery, whether or not it has looks."""
    for timeline in timelines(scenario, Draft(Looks.of(observations), contacts)):
        if battery := timeline.satellite.battery:
            aims = Aims(timeline)
            yield timeline.satellite, _integrate(battery, aims, slew_times_s(aims))


def battery_violations(aims: Aims, slew_s: Floats) -> Iterator[str]:
    """A satellite that is given nothing to do is not judged, since no plan could help it."""
    if aims.satellite.battery is None or not (aims.requests or aims.timeline.contacts):
        return
    times, charge_wh = _integrate(aims.satellite.battery, aims, slew_s)
    if charge_wh.min() < -_TOLERANCE_WH:
        yield (
            f"The battery of {aims.satellite.id} is empty by {clock(times[np.argmax(charge_wh < 0)])}, "
            f"and at worst is {-charge_wh.min():.1f} Wh short."
        )


def _integrate(battery: Battery, aims: Aims, slew_s: Floats) -> ChargeCurve:
    timeline, begin, end = aims.timeline, aims.timeline.begin, aims.timeline.end
    slewing, imaging, resting = aims.looks.start - slew_s, aims.looks.start, aims.looks.end
    sending, silent = timeline.contact_start, timeline.contact_end
    times = np.concatenate([np.arange(begin, end, _SAMPLE_S), [end], slewing, imaging, resting, sending, silent])
    times = np.unique(times.clip(begin, end))
    middles = times[:-1] + np.diff(times) / 2

    def passed(moments: Floats) -> NDArray[np.intp]:
        return np.bincount(np.searchsorted(middles, moments), minlength=len(times)).cumsum()[:-1]

    power_w = (
        battery.charge_w * sunlit(timeline.propagator, middles)
        - battery.idle_w
        - battery.slew_w * (passed(slewing) - passed(imaging))
        - battery.imaging_w * (passed(imaging) - passed(resting))
        - battery.downlink_w * (passed(sending) - passed(silent))
    )
    uncapped_wh = battery.initial_wh + np.append(0.0, np.cumsum(power_w * np.diff(times))) / 3600
    # Whatever would have risen above the capacity is gone for good.
    wasted_wh = np.maximum.accumulate((uncapped_wh - battery.capacity_wh).clip(min=0))
    return ChargeCurve(times, uncapped_wh - wasted_wh)


def sunlit(propagator: Propagator, times: Floats) -> NDArray[np.bool_]:
    """For rising times. A coarse survey settles those that are too far from the shadow's edge to cross it."""

    def clearance_km(at: Floats) -> Floats:
        return shadow_clearance_km(propagator.state_teme(at)[0], at)

    survey = np.arange(times[0], times[-1] + _SURVEY_S, _SURVEY_S)
    clearance = np.interp(times, survey, clearance_km(survey))
    unsure = ~(np.abs(clearance) > _ESCAPE_SPEED_KM_S * _SURVEY_S / 2)
    clearance[unsure] = clearance_km(times[unsure])
    return ~(clearance < 0)
