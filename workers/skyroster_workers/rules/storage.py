"""A satellite's data along its looks (rule 12), and the guard around its contacts (rule 11), as resources.

Nothing is sent between contacts, so sending has a clock of its own: the gigabits that the contacts have had room for.
Three things can fall short, and each has a RESERVE: room in the store, room before a deadline, and time clear of
contacts. The contacts are those of the schedule, which only `downlink` changes.
"""

import math
from typing import NamedTuple

import numpy as np

from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.problem.history import History
from skyroster_workers.problem.origin import Flown
from skyroster_workers.problem.tables import NONE, Problem, Table, offsets, record
from skyroster_workers.rules.sending import IMAGE, flown_images, send
from skyroster_workers.schedule.state import Schedule, contact_after, span
from skyroster_workers.visibility import Geometry

STORE = record(
    present="?",
    capacity_gbit="f8",
    final_gbit="f8",  # Infinity if there is no limit.
    imaging_gbit_s="f8",
    downlink_gbit_s="f8",
    guard_s="f8",  # Minus infinity if looks and contacts may overlap.
    rounding_gbit="f8",  # A tenth of what the checker allows.
    now_s="f8",  # The horizon's start, or the end of history.
    end_s="f8",
    first_image="i4",  # In `images`, what is on board at `now_s`.
    end_image="i4",
)


class Stores(NamedTuple):
    rows: Table
    """One for each satellite."""
    images: Table
    """One for each request, without time or size; then those that are on board."""


class _Level(NamedTuple):
    contact: int
    """The first that has not ended."""
    clock: float
    held_gbit: float
    """Of the looks that have ended."""
    unused_gbit: float
    """How much of the clock has passed with nothing to send."""


def build(geometry: Geometry, history: History, flown: list[list[Flown]]) -> Stores:
    scenario = geometry.scenario
    rows, on_board = np.zeros(len(scenario.satellites), STORE), [np.empty(0, IMAGE)] * len(scenario.satellites)
    if not any(satellite.storage for satellite in scenario.satellites):
        return Stores(rows, np.empty(0, IMAGE))
    end_s = scenario.horizon.end.timestamp() - geometry.start
    now_s = min(end_s, max(0.0, history.now.timestamp() - geometry.start)) if history.now else 0.0
    for index, satellite in enumerate(scenario.satellites):
        if storage := satellite.storage:
            row = rows[index]
            row.present, row.now_s, row.end_s, row.capacity_gbit = True, now_s, end_s, storage.capacity_gbit
            row.imaging_gbit_s, row.downlink_gbit_s = storage.imaging_gbit_s, storage.downlink_gbit_s
            row.final_gbit = math.inf if storage.final_gbit is None else storage.final_gbit
            row.guard_s = -math.inf if storage.guard_s is None else storage.guard_s
            row.rounding_gbit = min(1e-7, 1e-4 * storage.downlink_gbit_s)
            images = flown_images(storage, flown[index], geometry.start)
            past = history.contacts_s(satellite.id, geometry.start).clip(0, now_s)
            images["gbit"] = send(images, past, storage.downlink_gbit_s).left_gbit
            images["ready_s"] = np.maximum(images["ready_s"], now_s)
            on_board[index] = images[images["gbit"] > 0]
    wanted = np.zeros(len(scenario.requests), IMAGE)
    wanted["due_s"] = [
        r.deliver_by.timestamp() - geometry.start if r.deliver_by else math.inf for r in scenario.requests
    ]
    wanted["value"], wanted["required"] = (
        [getattr(r, name) for r in scenario.requests] for name in ("value", "required")
    )
    rows["first_image"] = len(wanted) + offsets(on_board)
    rows["end_image"] = rows["first_image"] + [len(images) for images in on_board]
    return Stores(rows, np.concatenate([wanted, *on_board]))


@inlined
def _clock(store: Record, contact: Record, time_s: float) -> float:
    """`contact` is the first that has not ended by then."""
    return float(store.downlink_gbit_s * (contact.before_s + max(0.0, time_s - contact.start_s)))


@inlined
def _advance(contacts: Table, store: Record, level: _Level, time_s: float) -> _Level:
    contact = level.contact
    while contacts[contact].end_s <= time_s:
        contact += 1
    clock = max(level.clock, _clock(store, contacts[contact], time_s))
    held = level.held_gbit - (clock - level.clock)
    return _Level(contact, clock, max(0.0, held), level.unused_gbit - min(0.0, held))


@inlined
def _add(level: _Level, gbit: float) -> _Level:
    return _Level(level.contact, level.clock, level.held_gbit + gbit, level.unused_gbit)


@inlined
def _note(reserve: Record, spare: float, since_s: float, until_s: float) -> None:
    if spare < reserve.spare:
        reserve.spare, reserve.since_s, reserve.until_s = spare, since_s, until_s


@inlined
def _enqueue(
    schedule: Schedule, store: Record, level: _Level, ends: tuple[int, int], start_s: float, gbit: float, due_s: float
) -> tuple[int, int, int]:
    """Put an urgent image in its place in the queue, which lies between `ends`. Returns the new ends, and the place."""
    queue, contacts, (head, tail), contact = schedule.queue, schedule.contacts, ends, level.contact
    while head < tail and queue[head].done <= level.clock:
        head += 1
    place = tail
    while place > head and queue[place - 1].due_s > due_s:
        queue[place] = queue[place - 1]
        queue[place].done += gbit
        place -= 1
    until_s = min(due_s, store.end_s)
    while contacts[contact].end_s <= until_s:
        contact += 1
    image = queue[place]
    image.done, image.since_s = level.clock + gbit, start_s
    if place > head:
        image.done, image.since_s = queue[place - 1].done + gbit, queue[place - 1].since_s
    image.due_s, image.due = due_s, _clock(store, contacts[contact], until_s) + store.rounding_gbit
    return head, tail + 1, place


@routine
def simulate(problem: Problem, schedule: Schedule, index: int, room: Record, delivery: Record, guard: Record) -> None:
    """Also sets each pass's `headroom`: no new look in it can take more."""
    satellite, (rows, images), contacts = problem.satellites[index], problem.resources.stores, schedule.contacts
    store = rows[index]
    if not store.present:
        return
    first = contact_after(schedule, index, store.now_s)
    level, head, tail = _Level(first, _clock(store, contacts[first], store.now_s), 0.0, 0.0), 0, 0
    for image in images[store.first_image : store.end_image]:
        level = _add(_advance(contacts, store, level, image.ready_s), image.gbit)
        if image.due_s < math.inf:
            head, tail, _ = _enqueue(schedule, store, level, (head, tail), store.now_s, image.gbit, image.due_s)
    for queued in schedule.queue[head:tail]:
        queued.flown = True

    capacity, since_s, idle = store.capacity_gbit + store.rounding_gbit, -math.inf, True
    for pass_ in range(satellite.first_pass, satellite.end_pass):
        timeline, (begin, end) = schedule.timelines[pass_], span(problem, schedule, pass_)
        level = _advance(contacts, store, level, problem.legs[begin].first * satellite.step_s)
        timeline.unused = level.unused_gbit
        for look in schedule.looks[begin:end]:
            leg, start_s = problem.legs[look.leg], look.earliest * satellite.step_s
            lasting_s, due_s = leg.duration * satellite.step_s, images[leg.request].due_s
            gbit, idle = lasting_s * store.imaging_gbit_s, False
            level = _advance(contacts, store, level, start_s)
            since_s = since_s if level.held_gbit else start_s
            _note(room, capacity - level.held_gbit - gbit, since_s, start_s)
            contact = contacts[level.contact]
            if max(contact.after_s - start_s, start_s + lasting_s - contact.start_s) > -store.guard_s:
                _note(guard, -1.0, start_s, start_s)
            level = _advance(contacts, store, level, start_s + lasting_s)
            since_s = since_s if level.held_gbit else start_s
            level = _add(level, gbit)
            if due_s < math.inf:
                head, tail, place = _enqueue(schedule, store, level, (head, tail), start_s, gbit, due_s)
                schedule.queue[place].flown = False
                required = images[leg.request].required
                for queued in schedule.queue[place:tail]:
                    # A flown image may be late if it was so already, or for the sake of a required request.
                    if not (queued.flown and (required or queued.done - gbit > queued.due)):
                        _note(delivery, queued.due - queued.done, queued.since_s, queued.due_s)
        closes = problem.legs[problem.passes[pass_].end_leg - 1].first + problem.passes[pass_].longest_leg
        if pass_ + 1 < satellite.end_pass:
            closes = min(closes, problem.legs[problem.passes[pass_ + 1].first_leg].first)
        level = _advance(contacts, store, level, closes * satellite.step_s)
        timeline.headroom = capacity - level.held_gbit + level.unused_gbit

    level = _advance(contacts, store, level, store.end_s)
    spare = store.final_gbit + store.rounding_gbit - level.held_gbit
    if not idle and level.held_gbit:
        _note(room, spare, since_s, store.end_s)
    least = spare + level.unused_gbit
    for pass_ in range(satellite.end_pass - 1, satellite.first_pass - 1, -1):
        least = min(least, schedule.timelines[pass_].headroom)
        schedule.timelines[pass_].headroom = least - schedule.timelines[pass_].unused


@inlined
def use(problem: Problem, leg: Record, due_by_s: float) -> float:
    """A look's data, if it is due by then. With infinity, whether or not it has a deadline."""
    index, (rows, images) = problem.passes[leg.pass_].satellite, problem.resources.stores
    if not rows[index].present or images[leg.request].due_s > due_by_s:
        return 0.0
    return float(leg.duration * problem.satellites[index].step_s * rows[index].imaging_gbit_s)


@routine
def clear_starts(problem: Problem, schedule: Schedule, leg: Record, lo: int, hi: int, luck: int) -> tuple[int, int]:
    """The starts in [lo, hi] from which a look, were it alone, would be down in time and keep its guard.

    Where contacts cut a leg into parts, it is one of them, by `luck`.
    """
    index, (rows, images), contacts = problem.passes[leg.pass_].satellite, problem.resources.stores, schedule.contacts
    store, step_s = rows[index], problem.satellites[index].step_s
    if not store.present:
        return lo, hi
    if images[leg.request].due_s < math.inf:
        due_s = min(images[leg.request].due_s, store.end_s)
        contact = contact_after(schedule, index, due_s)
        ready_by_s = (_clock(store, contacts[contact], due_s) - use(problem, leg, math.inf)) / store.downlink_gbit_s
        if ready_by_s < -1e-9:
            return 0, NONE
        while contacts[contact].before_s > ready_by_s + 1e-9:
            contact -= 1
        end_s = min(due_s, contacts[contact].start_s + ready_by_s - contacts[contact].before_s)
        hi = min(hi, math.floor(end_s / step_s + 1e-8) - leg.duration)
    if store.guard_s < 0:
        return lo, hi
    wanted = lo + luck % max(1, hi - lo + 1)
    contact, part = contact_after(schedule, index, lo * step_s), (0, NONE)
    while True:
        after = math.ceil(max(lo, (contacts[contact].after_s + store.guard_s) / step_s))
        before = math.floor(min(hi, (contacts[contact].start_s - store.guard_s) / step_s - leg.duration))
        if after <= before:
            part = after, before
        if part[1] >= wanted or contacts[contact].end_s > hi * step_s:
            return part
        contact += 1
