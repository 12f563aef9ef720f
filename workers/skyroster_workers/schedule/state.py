"""The looks of a block of passes, and the journal that takes a change back.

Each look keeps an earliest and a latest start. The earliest starts of a pass are a valid timeline, and so are
the latest, so a new look is tested against its two neighbours only. A plan flies the earliest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import Record, inlined, kernel, routine
from skyroster_workers.problem.tables import MAX_LEGS, NONE, Ints, Problem, Table, ranges, record
from skyroster_workers.references import by_reference

LOOK = record(
    leg="i4",
    lo="i4",  # The starts that it may take: its leg, perhaps trimmed.
    hi="i4",
    earliest="i4",
    latest="i4",
)

ASSIGNMENT = record(  # A request's place in the plan.
    option="i4",  # NONE while unplanned.
    noted="?",  # Whether the journal holds its former assignment.
    score="f8",  # What it is sure to earn, with its priority and loyalty.
)

TIMELINE = record(  # A pass's looks.
    count="i4",
    saved_count="i4",  # NONE until the journal holds them.
    headroom="f8",  # This and the next are the resources' notes.
    unused="f8",
)

CONTACT = record(
    satellite="i4",
    window="i4",  # In `Downlink.windows`; NONE for what is past.
    start_s="f8",
    end_s="f8",
    before_s="f8",  # How long the satellite's earlier contacts last in all. Only a Schedule has this and the next.
    after_s="f8",  # When the last of them ends.
)

QUEUED = record(  # An image with a deadline, waiting to be sent. `done` and `due` are by the clock of sending.
    done="f8",
    due="f8",
    due_s="f8",
    since_s="f8",  # The start of the first look that it waits for.
    flown="?",
)

RESERVE = record(  # What the last run over one resource of one satellite found.
    spare="f8",  # The least that is left at any time; negative if it does not suffice.
    since_s="f8",  # The looks that start from this time...
    until_s="f8",  # ...to this one are those that use it up then.
    stale="?",
)
MAX_RESOURCES = 4

JOURNAL = record(
    gain="f8",  # Since the last commit.
    broken="?",  # A change left a pass without a valid timeline, and must be taken back.
    passes="i4",  # How much of the journal is in use.
    requests="i4",
)


class Solution(NamedTuple):
    """A plan as it travels between the coordinator and the workers."""

    looks: Table
    """Pass by pass, in order of time."""
    assignments: Table
    """One for each request."""
    contacts: Table = np.empty(0, CONTACT)
    """By satellite, in order of time, with those of history."""

    @classmethod
    def empty(cls, problem: Problem) -> "Solution":
        assignments = np.zeros(len(problem.requests), ASSIGNMENT)
        assignments["option"] = NONE
        return cls(np.empty(0, LOOK), assignments)

    @property
    def score(self) -> float:
        return float(self.assignments["score"].sum())

    @property
    def planned(self) -> NDArray[np.bool_]:
        """For each request."""
        return np.asarray(self.assignments["option"] != NONE)

    def split(self, problem: Problem, block_of_pass: NDArray[np.integer], count: int) -> list["Solution"]:
        """For each block, the same solution with only the looks of its passes."""
        blocks = block_of_pass[problem.legs["pass_"][self.looks["leg"]]]
        return [self._replace(looks=self.looks.compress(blocks == block)) for block in range(count)]

    def join(self, problem: Problem, parts: list["Solution"], block_of_request: NDArray[np.integer]) -> "Solution":
        """This solution with the blocks' new looks, and with each request as its block left it."""
        assignments = _copy(self.assignments)
        for block, part in enumerate(parts):
            np.putmask(assignments, block_of_request == block, part.assignments)
        looks = np.concatenate([part.looks for part in parts])
        in_order = looks.take(np.argsort(problem.legs["pass_"][looks["leg"]], kind="stable"))
        return self._replace(looks=in_order, assignments=assignments)


@by_reference
class Schedule(NamedTuple):
    looks: Table
    """A pass has as many slots here as it has legs, at the same places."""
    timelines: Table
    assignments: Table
    reserves: Table
    """For each satellite and resource."""
    contacts: Table
    """The solution's, and after each satellite's one that never begins."""
    queue: Table
    journal: Table
    saved_looks: Table
    saved_assignments: Table
    touched_passes: Ints
    touched_requests: Ints


def _copy(table: Table) -> Table:
    """NumPy copies records field by field, which is many times slower than as bytes."""
    return np.ascontiguousarray(table).view(np.uint8).copy().view(table.dtype)


def unpack(problem: Problem, solution: Solution) -> Schedule:
    schedule = Schedule(
        looks=np.empty(len(problem.legs), LOOK),
        timelines=np.zeros(len(problem.passes), TIMELINE),
        assignments=_copy(solution.assignments),
        reserves=np.zeros((len(problem.satellites), MAX_RESOURCES), RESERVE),
        contacts=_with_sentinels(solution.contacts, len(problem.satellites)),
        queue=np.empty(MAX_LEGS * len(problem.requests), QUEUED),
        journal=np.zeros(1, JOURNAL),
        saved_looks=np.empty(len(problem.legs), LOOK),
        saved_assignments=np.empty(len(problem.requests), ASSIGNMENT),
        touched_passes=np.empty(len(problem.passes), np.int32),
        touched_requests=np.empty(len(problem.requests), np.int32),
    )
    schedule.timelines["saved_count"], schedule.reserves["stale"] = NONE, True
    _spread(problem, _copy(solution.looks), schedule)
    return schedule


def pack(problem: Problem, schedule: Schedule) -> Solution:
    looks = np.empty(schedule.timelines["count"].sum(), LOOK)
    _gather(problem, schedule, looks)
    return Solution(looks, _copy(schedule.assignments), schedule.contacts[schedule.contacts["end_s"] < np.inf])


def _with_sentinels(contacts: Table, satellites: int) -> Table:
    rows = np.zeros(len(contacts) + satellites, CONTACT)
    sentinels = ranges(contacts["satellite"], satellites)[1] + np.arange(satellites)
    rows["satellite"][sentinels], rows["start_s"], rows["end_s"] = np.arange(satellites), np.inf, np.inf
    rows["after_s"] = -np.inf
    if len(contacts):
        places, lasting_s = np.arange(len(contacts)) + contacts["satellite"], contacts["end_s"] - contacts["start_s"]
        rows[places] = contacts
        rows["before_s"], rows["after_s"] = 0, -np.inf
        rows["before_s"][places + 1], rows["after_s"][places + 1] = lasting_s, contacts["end_s"]
        for own in np.split(rows["before_s"], sentinels + 1):
            np.cumsum(own, out=own)
    return rows


@kernel
def _spread(problem: Problem, looks: Table, schedule: Schedule) -> None:
    for look in looks:
        pass_ = problem.legs[look.leg].pass_
        schedule.looks[span(problem, schedule, pass_)[1]] = look
        schedule.timelines[pass_].count += 1


@kernel
def _gather(problem: Problem, schedule: Schedule, looks: Table) -> None:
    count = 0
    for pass_ in range(len(problem.passes)):
        begin, end = span(problem, schedule, pass_)
        copy_looks(schedule.looks, begin, looks, count, end - begin)
        count += end - begin


@inlined
def span(problem: Problem, schedule: Schedule, pass_: int) -> tuple[int, int]:
    """Where in `schedule.looks` the looks of a pass begin and end."""
    begin = np.int64(problem.passes[pass_].first_leg)
    return int(begin), int(begin + schedule.timelines[pass_].count)


@inlined
def satellite_of(problem: Problem, pass_: int) -> Record:
    return problem.satellites[problem.passes[pass_].satellite]


@inlined
def contact_after(schedule: Schedule, satellite: int, time_s: float) -> int:
    """The first of a satellite's contacts that has not ended by then."""
    begin, end = 0, len(schedule.contacts)
    while begin < end:
        middle = (begin + end) // 2
        contact = schedule.contacts[middle]
        if contact.satellite < satellite or (contact.satellite == satellite and contact.end_s <= time_s):
            begin = middle + 1
        else:
            end = middle
    return begin


@inlined
def copy_looks(source: Table, begin: int, target: Table, to: int, count: int) -> None:
    for k in range(count):
        target[np.uint64(to + k)] = source[np.uint64(begin + k)]


@inlined
def _mark_stale(problem: Problem, schedule: Schedule, pass_: int) -> None:
    if satellite_of(problem, pass_).tied:
        for resource in range(MAX_RESOURCES):
            schedule.reserves[problem.passes[pass_].satellite, resource].stale = True


@inlined
def touch(problem: Problem, schedule: Schedule, pass_: int) -> None:
    """Call before changing a pass."""
    timeline, journal = schedule.timelines[pass_], schedule.journal[0]
    _mark_stale(problem, schedule, pass_)
    if timeline.saved_count == NONE:
        timeline.saved_count = timeline.count
        begin = problem.passes[pass_].first_leg
        copy_looks(schedule.looks, begin, schedule.saved_looks, begin, timeline.count)
        schedule.touched_passes[journal.passes] = pass_
        journal.passes += 1


@inlined
def assign(schedule: Schedule, request: int, option: int, score: float) -> None:
    """Record how a request is fulfilled; NONE and 0 if it no longer is."""
    held, journal = schedule.assignments[request], schedule.journal[0]
    if not held.noted:
        schedule.saved_assignments[request] = held
        schedule.touched_requests[journal.requests] = request
        journal.requests += 1
    journal.gain += score - held.score
    held.option, held.score, held.noted = option, score, True


@inlined
def commit(schedule: Schedule) -> None:
    journal = schedule.journal[0]
    for k in range(journal.passes):
        schedule.timelines[schedule.touched_passes[k]].saved_count = NONE
    for k in range(journal.requests):
        schedule.assignments[schedule.touched_requests[k]].noted = False
    journal.gain, journal.broken, journal.passes, journal.requests = 0.0, False, 0, 0


@routine
def take_back(problem: Problem, schedule: Schedule) -> None:
    """Undo everything since the last commit."""
    journal = schedule.journal[0]
    for pass_ in schedule.touched_passes[: journal.passes]:
        timeline, begin = schedule.timelines[pass_], problem.passes[pass_].first_leg
        timeline.count = timeline.saved_count
        copy_looks(schedule.saved_looks, begin, schedule.looks, begin, timeline.count)
        _mark_stale(problem, schedule, pass_)
    for request in schedule.touched_requests[: journal.requests]:
        schedule.assignments[request] = schedule.saved_assignments[request]
    commit(schedule)
