"""What a solution's contacts send, and the contacts of the finished plan."""

import math
from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from skyroster import Contact, Scenario
from skyroster.astro.orbits import Floats
from skyroster_workers.downlink.ground import Downlink, Span, future_spans
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.rules.sending import Sent, send
from skyroster_workers.schedule.state import Solution

_CALM_IDLE_S = 60
"""A contact that a replan is to keep is trimmed only if that saves more than this."""


def _sendings(problem: Problem, solution: Solution) -> Iterator[tuple[int, Table, Table, Sent]]:
    """For each satellite with storage: the images that history left it, its contacts to come, and what those do."""
    (stores, images), legs = problem.resources.stores, problem.legs[solution.looks["leg"]]
    flyers, contacts = (
        problem.passes["satellite"][legs["pass_"]],
        solution.contacts[solution.contacts["window"] != NONE],
    )
    for index in np.flatnonzero(stores["present"]).tolist():
        store, step_s = stores[index], problem.satellites[index].step_s
        mine = slice(*np.searchsorted(flyers, [index, index + 1]))
        flown, new = images[store.first_image : store.end_image], images[legs["request"][mine]]
        new["ready_s"] = (solution.looks["earliest"][mine] + legs["duration"][mine]) * step_s
        new["gbit"] = legs["duration"][mine] * step_s * store.imaging_gbit_s
        own = contacts[slice(*np.searchsorted(contacts["satellite"], [index, index + 1]))]
        spans_s = np.column_stack([own["start_s"], own["end_s"]])
        yield index, flown, own, send(np.concatenate([flown, new]), spans_s, store.downlink_gbit_s)


class Standing(NamedTuple):
    rank: tuple[float, ...]
    """What comes before new value: required requests, then what is flown, then stores that are drained."""
    needed: list[Span]
    """The contacts on which flown images' deadlines rest."""
    wanting: list[tuple[int, float]]
    """Satellites whose rank more contact time might raise, and the times by which it must come."""


def standing(problem: Problem, downlink: Downlink, solution: Solution) -> Standing:
    (stores, images), requests = problem.resources.stores, problem.requests
    required = images["required"][: len(requests)]
    musts, drained = np.count_nonzero(solution.planned & required), 0
    saved = requests["value"][solution.planned & ~required & (requests["priority"] > 0)].sum()
    needed, wanting = [], []
    for index, flown, contacts, sent in _sendings(problem, solution) if downlink.is_replan else ():
        urgent, down_s = np.isfinite(flown["due_s"]), sent.down_s[: len(flown)]
        met = urgent & (down_s <= flown["due_s"] + 1e-6)
        musts, saved = musts + np.count_nonzero(flown["required"][met]), saved + flown["value"][met].sum()
        needed += future_spans(contacts[contacts["start_s"] < down_s[met].max(initial=-np.inf)])
        emptied = sent.left_gbit.sum() <= stores[index].final_gbit + 1e-6
        drained += emptied
        if not emptied or (urgent & ~met).any():
            wanting.append((index, flown["due_s"][urgent & ~met].max() if emptied else math.inf))
    return Standing((int(musts), float(f"{saved:.10g}"), drained), needed, wanting)


def trimmed(problem: Problem, downlink: Downlink, solution: Solution, kept: list[Span]) -> list[Span]:
    """The contacts to come, without the time in which they send nothing. Every image comes down as before."""
    spans: list[Span] = []
    calm, step_s = set(kept), downlink.step_s
    for _, _, contacts, sent in _sendings(problem, solution):
        for contact, busy in zip(contacts, sent.busy, strict=True):
            whole, window = (int(contact.window), contact.start_s, contact.end_s), downlink.windows[contact.window]
            parts: list[tuple[float, float]] = []
            for since_s, until_s in busy if not window.under_way else ():
                end_s = min(contact.end_s, math.ceil(until_s / step_s - 1e-9) * step_s)
                start_s = min(since_s // step_s * step_s, contact.end_s - window.least_s)
                while parts and start_s - window.setup_s <= parts[-1][1]:
                    start_s = min(start_s, parts.pop()[0])
                parts.append((start_s, max(end_s, start_s + window.least_s)))
            idle_s = contact.end_s - contact.start_s - sum(end_s - start_s for start_s, end_s in parts)
            stays = window.under_way or (parts and whole in calm and idle_s <= _CALM_IDLE_S)
            spans += [whole] if stays else [(whole[0], *part) for part in parts]
    return spans


def plan_contacts(scenario: Scenario, history: History, downlink: Downlink, spans: list[Span]) -> tuple[Contact, ...]:
    """History's, each as long as the solution has it, and then the others in order of time."""
    begin, fresh, going_on = scenario.horizon.start, [], {}
    for place, start_s, end_s in spans:
        window = downlink.windows[place]
        ids = scenario.satellites[window.satellite].id, scenario.stations[window.station].id
        start, end = begin + timedelta(seconds=start_s), begin + timedelta(seconds=end_s)
        if window.under_way:
            going_on[ids] = end
        else:
            fresh.append(Contact(satellite_id=ids[0], station_id=ids[1], start=start, end=end))
    past = [
        contact.model_copy(update={"end": going_on.pop((contact.satellite_id, contact.station_id), history.now)})
        if history.now and contact.end > history.now
        else contact
        for contact in history.contacts
    ]
    return (*past, *sorted(fresh, key=lambda contact: (contact.start, contact.satellite_id)))


def earliest_deliveries_s(problem: Problem, downlink: Downlink) -> Floats:
    """For each leg, when a look in it would be down if it had every window to itself; infinity if never."""
    legs, stores = problem.legs, problem.resources.stores.rows
    down_s, flyers = (
        (legs["first"] + legs["duration"]) * float(downlink.step_s),
        problem.passes["satellite"][legs["pass_"]],
    )
    for index in np.flatnonzero(stores["present"]):
        windows, mine = (
            np.sort(downlink.windows[downlink.windows["satellite"] == index], order="first_s"),
            flyers == index,
        )
        edges_s = np.maximum.accumulate(np.append(-1.0, np.column_stack([windows["first_s"], windows["last_s"]])))
        clock_s = np.cumsum(np.diff(edges_s, prepend=-1) * (np.arange(len(edges_s)) % 2 == 0))
        sending_s = (
            legs["duration"][mine] * downlink.step_s * stores[index].imaging_gbit_s / stores[index].downlink_gbit_s
        )
        done_s = np.interp(down_s[mine], edges_s, clock_s) + sending_s - 1e-9
        edge = np.searchsorted(clock_s, done_s)
        down_s[mine] = np.append(edges_s - clock_s, np.inf)[edge] + done_s
    return np.asarray(down_s)
