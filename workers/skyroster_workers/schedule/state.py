"""The looks of a block of passes, and the journal that takes a change back.

Each look keeps an earliest and a latest start. The earliest starts of a pass are a valid timeline, and so are
the latest, so a new look is tested against its two neighbours only. A plan flies the earliest.
"""

from typing import NamedTuple

import numpy as np

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table, record

LOOK = record(
    window="i4",
    lo="i4",  # The starts that it may take: its window, perhaps trimmed.
    hi="i4",
    earliest="i4",
    latest="i4",
)

GRANT = record(  # A request's place in the plan.
    choice="i4",  # NONE while unplanned.
    noted="?",  # Whether the journal holds its former grant.
    score="f8",  # What it is sure to earn, with its priority and loyalty.
)

LANE = record(count="i4", saved_count="i4")  # A pass's looks; `saved_count` is NONE until the journal holds them.

POWER = record(  # What the last run over a satellite's battery found.
    spare_wh="f8",  # The lowest charge, less the reserve.
    lowest_s="f8",  # When that is.
    full_s="f8",  # When the battery was last full before it.
    stale="?",
)

LEDGER = record(
    gain="f8",  # Since the last commit.
    broken="?",  # A change left a pass without a valid timeline, and must be taken back.
    passes="i4",  # How much of the journal is in use.
    requests="i4",
)


class Solution(NamedTuple):
    """A plan as it travels between the coordinator and the workers."""

    looks: Table
    """Pass by pass, in order of time."""
    grants: Table
    """One for each request."""

    @classmethod
    def empty(cls, problem: Problem) -> "Solution":
        grants = np.zeros(len(problem.requests), GRANT)
        grants["choice"] = NONE
        return cls(np.empty(0, LOOK), grants)

    @property
    def score(self) -> float:
        return float(self.grants["score"].sum())


class Schedule(NamedTuple):
    looks: Table
    """A pass has as many slots here as it has windows, at the same places."""
    lanes: Table
    grants: Table
    power: Table
    ledger: Table
    saved_looks: Table
    saved_grants: Table
    touched_passes: Ints
    touched_requests: Ints


def _copy(table: Table) -> Table:
    """NumPy copies records field by field, which is many times slower than as bytes."""
    return np.ascontiguousarray(table).view(np.uint8).copy().view(table.dtype)


def unpack(problem: Problem, solution: Solution) -> Schedule:
    schedule = Schedule(
        looks=np.empty(len(problem.windows), LOOK),
        lanes=np.zeros(len(problem.passes), LANE),
        grants=_copy(solution.grants),
        power=np.zeros(len(problem.satellites), POWER),
        ledger=np.zeros(1, LEDGER),
        saved_looks=np.empty(len(problem.windows), LOOK),
        saved_grants=np.empty(len(problem.requests), GRANT),
        touched_passes=np.empty(len(problem.passes), np.int32),
        touched_requests=np.empty(len(problem.requests), np.int32),
    )
    schedule.lanes["saved_count"], schedule.power["stale"] = NONE, True
    _spread(problem, _copy(solution.looks), schedule)
    return schedule


def pack(problem: Problem, schedule: Schedule) -> Solution:
    looks = np.empty(schedule.lanes["count"].sum(), LOOK)
    _gather(problem, schedule, looks)
    return Solution(looks, _copy(schedule.grants))


@kernel
def _spread(problem: Problem, looks: Table, schedule: Schedule) -> None:
    for look in looks:
        pass_ = problem.windows[look.window].pass_
        schedule.looks[span(problem, schedule, pass_)[1]] = look
        schedule.lanes[pass_].count += 1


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
    begin = np.int64(problem.passes[pass_].first_window)
    return int(begin), int(begin + schedule.lanes[pass_].count)


@inlined
def satellite_of(problem: Problem, pass_: int) -> Record:
    return problem.satellites[problem.passes[pass_].satellite]


@inlined
def copy_looks(source: Table, begin: int, target: Table, to: int, count: int) -> None:
    for k in range(count):
        target[np.uint64(to + k)] = source[np.uint64(begin + k)]


@inlined
def touch(problem: Problem, schedule: Schedule, pass_: int) -> None:
    """Call before changing a pass."""
    lane, ledger = schedule.lanes[pass_], schedule.ledger[0]
    schedule.power[problem.passes[pass_].satellite].stale = True
    if lane.saved_count == NONE:
        lane.saved_count = lane.count
        begin = problem.passes[pass_].first_window
        copy_looks(schedule.looks, begin, schedule.saved_looks, begin, lane.count)
        schedule.touched_passes[ledger.passes] = pass_
        ledger.passes += 1


@inlined
def grant(schedule: Schedule, request: int, choice: int, score: float) -> None:
    """Record how a request is fulfilled; NONE and 0 if it no longer is."""
    held, ledger = schedule.grants[request], schedule.ledger[0]
    if not held.noted:
        schedule.saved_grants[request] = held
        schedule.touched_requests[ledger.requests] = request
        ledger.requests += 1
    ledger.gain += score - held.score
    held.choice, held.score, held.noted = choice, score, True


@inlined
def commit(schedule: Schedule) -> None:
    ledger = schedule.ledger[0]
    for k in range(ledger.passes):
        schedule.lanes[schedule.touched_passes[k]].saved_count = NONE
    for k in range(ledger.requests):
        schedule.grants[schedule.touched_requests[k]].noted = False
    ledger.gain, ledger.broken, ledger.passes, ledger.requests = 0.0, False, 0, 0


@kernel
def take_back(problem: Problem, schedule: Schedule) -> None:
    """Undo everything since the last commit."""
    ledger = schedule.ledger[0]
    for pass_ in schedule.touched_passes[: ledger.passes]:
        lane, begin = schedule.lanes[pass_], problem.passes[pass_].first_window
        lane.count = lane.saved_count
        copy_looks(schedule.saved_looks, begin, schedule.looks, begin, lane.count)
        schedule.power[problem.passes[pass_].satellite].stale = True
    for request in schedule.touched_requests[: ledger.requests]:
        schedule.grants[request] = schedule.saved_grants[request]
    commit(schedule)
