"""Which sequences of looks (the rows) go with which schedules of contacts (the columns): rules 5, 11 and 12."""

import itertools

import numpy as np

from skyroster.astro.frames import shadow_clearance_km
from skyroster.astro.orbits import Propagator

_ROUNDING = 1e-9


def feasible(scenario, satellite, sequences, schedules, reserve_wh):
    fits = np.ones((len(sequences.rows), len(schedules.links)), bool)
    if satellite.storage:
        fits &= _keeps_guard(scenario, satellite.storage, sequences, schedules)
        fits &= _data_fits(scenario, satellite.storage, sequences, schedules)
    if battery := satellite.battery:
        if not battery.downlink_w:
            rows = np.arange(len(fits))
            fits &= (_lowest_wh(scenario, satellite, sequences, schedules, rows, 0 * rows) >= reserve_wh)[:, None]
        else:
            fits[fits] = _lowest_wh(scenario, satellite, sequences, schedules, *np.nonzero(fits)) >= reserve_wh
    fits[0, 0] = True  # A satellite that does nothing is not judged.
    return fits


def _keeps_guard(scenario, storage, sequences, schedules):
    if storage.guard_s is None:
        return True
    steps, looks = np.arange(schedules.sending.shape[1]), sequences.looks
    apart = np.maximum(looks.starts[:, None] - (steps + 1), steps - looks.ends[:, None]) * scenario.horizon.step_s
    clash = (apart < storage.guard_s) @ schedules.sending.T
    return ~np.pad(clash, [(0, 1), (0, 0)])[sequences.rows].any(axis=1)


def _data_fits(scenario, storage, sequences, schedules):
    """Nothing is simulated. Data fits if no run of looks needs more of the downlink than there is for it.

    That is Hall's condition, and sending the earliest deadline first meets it whenever any order does.
    """
    horizon, looks = scenario.horizon, sequences.looks
    step_s, steps = horizon.step_s, schedules.sending.shape[1]
    due = [
        (r.deliver_by - horizon.start).total_seconds() / step_s if r.deliver_by else np.inf for r in scenario.requests
    ]

    def room(at_steps):
        """What each schedule could have sent by each look's time, or by the end where a sequence has no look."""
        passed = (np.append(at_steps, steps)[:, None] - np.arange(steps)).clip(0, 1)
        return (passed @ schedules.sending.T * step_s * storage.downlink_gbit_s)[sequences.rows.T]

    due = np.array(due)[sequences.request]
    by_start, by_end, by_deadline, deadline = (
        room(looks.starts),
        room(looks.ends),
        room(due),
        sequences.each(due, np.inf),
    )
    size = sequences.each((looks.ends - looks.starts) * step_s * storage.imaging_gbit_s, 0)
    fits, places = True, range(size.shape[1])
    # The last place of every sequence is empty, and stands for the horizon's end.
    for last in places:
        # What was on board at first, or else the looks from any one on, less what could be sent of them.
        held = storage.initial_gbit + size[:, : last + 1].sum(axis=1)[:, None] - by_start[last]
        for first in range(last + 1):
            sent = by_start[last] - by_end[first] if first < last else 0
            held = np.maximum(held, size[:, first : last + 1].sum(axis=1)[:, None] - sent)
        fits &= held <= storage.capacity_gbit + _ROUNDING
    if storage.final_gbit is not None:
        fits &= (held <= storage.final_gbit + _ROUNDING) | ~size.any(axis=1)[:, None]
    for first, last in itertools.product(places[:-1], repeat=2) if np.isfinite(due).any() else ():
        urgent = (size * (deadline <= deadline[:, [last]]))[:, first:].sum(axis=1) * np.isfinite(deadline[:, last])
        fits &= urgent[:, None] <= (by_deadline[last] - by_end[first]).clip(min=0) + _ROUNDING
    return fits


def _lowest_wh(scenario, satellite, sequences, schedules, rows, columns):
    """For each pair of a row and a column. The charge runs in straight lines between the times that are looked at."""
    battery, horizon = satellite.battery, scenario.horizon
    length_s, step_s = (horizon.end - horizon.start).total_seconds(), horizon.step_s
    fine = np.linspace(0, length_s, int(4 * length_s) + 1)
    middles = horizon.start.timestamp() + (fine[1:] + fine[:-1]) / 2
    sunlit = shadow_clearance_km(Propagator(satellite.orbit).state_teme(middles)[0], middles) >= 0
    rest_j = np.append(0, np.cumsum((battery.charge_w * sunlit - battery.idle_w) * np.diff(fine)))

    starts, ends = (sequences.each(steps * step_s, 0) for steps in (sequences.looks.starts, sequences.looks.ends))
    turns = starts - sequences.slews_s()
    switches = np.flatnonzero(np.diff(schedules.sending, prepend=False, append=False).any(axis=0)) * step_s
    common = np.concatenate([[length_s], fine[1:-1][np.diff(sunlit)], switches if battery.downlink_w else []])
    times = np.sort(np.column_stack([turns, starts, ends, np.tile(common, (len(starts), 1))]))
    gained_j = np.interp(times, fine, rest_j)
    for turn, start, end in zip(turns.T[..., None], starts.T[..., None], ends.T[..., None], strict=True):
        gained_j -= battery.slew_w * (times.clip(turn, start) - turn) + battery.imaging_w * (
            times.clip(start, end) - start
        )
    gained_j = gained_j[rows]
    if battery.downlink_w:
        sending = np.pad(schedules.sending, [(0, 0), (0, 1)])
        step, within_s = np.divmod(times[rows], step_s)
        cell = columns[:, None], step.astype(int)
        gained_j -= battery.downlink_w * ((sending.cumsum(axis=1) - sending)[cell] * step_s + sending[cell] * within_s)

    charge_wh = lowest_wh = np.full(len(rows), battery.initial_wh)
    for change_j in np.diff(gained_j, prepend=0).T:
        charge_wh = np.minimum(battery.capacity_wh, charge_wh + change_j / 3600)
        lowest_wh = np.minimum(lowest_wh, charge_wh)
    return lowest_wh
