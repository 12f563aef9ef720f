"""The best angle for free: moving each look of a finished plan towards nadir, as far as that costs nothing."""

import functools
import math
import time

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.demands.spacing import other_leg, tier_at
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.objective import earnings_of
from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Indices, Problem, Table, record
from skyroster_workers.rules.slews import entry_aim, exit_aim, first_opening
from skyroster_workers.schedule.edits import conclude, option_of, slot_of
from skyroster_workers.schedule.state import Schedule, Solution, pack, satellite_of, span, touch
from skyroster_workers.search.calls import Block, idle_block, try_all
from skyroster_workers.search.moves import TRIAL
from skyroster_workers.search.workspace import Workspace
from skyroster_workers.visibility.aims import turn
from skyroster_workers.visibility.runs import table_of

NADIR = record(  # For a leg: the off-nadir angle of a start is about hypot(least_deg, (start - best) * deg_per_step).
    best="i4",
    least_deg="f4",
    deg_per_step="f4",
)

_TIMING = record(start="i4", before="i4", cost="f8", x="f4", y="f4", z="f4")
"""A start for one look, with the best way to time the looks before it, and the aim at its end."""
_SHIFT = 96
"""How many steps a look may shift at a time."""
_WORTHWHILE_DEG = 0.3
_MOST_TRIED = 4
"""Of a request's other options."""


@inlined
def _leeway(problem: Problem, schedule: Schedule, work: Workspace, slot: int) -> tuple[int, int]:
    """The starts that lose nothing, with the other passes as they are."""
    look = schedule.looks[slot]
    leg, shift = problem.legs[look.leg], _SHIFT * work.owned[problem.legs[look.leg].request]
    lo, hi = max(leg.first, look.earliest - shift), min(leg.last, look.earliest + shift)
    option = option_of(problem, schedule, leg.request)
    if shift and option.tier != NONE:
        other = schedule.looks[slot_of(problem, schedule, other_leg(option, look.leg))].earliest
        tier = problem.tiers[tier_at(problem, abs(other - look.earliest))]
        if tier.sure_factor < tier.factor:  # The bonus rises with the gap.
            return look.earliest + 0, look.earliest + 0
        lo, hi = max(lo, other - tier.max_gap), min(hi, other + tier.max_gap)
    return lo, hi


@inlined
def _time_look(problem: Problem, satellite: Record, leg: Record, timing: Record, duration: int, before: Table) -> None:
    """Find the cheapest of the timings `before`, of a look of `duration`, that this one can follow."""
    aim = entry_aim(problem, satellite, leg, timing.start)
    for k in range(len(before)):
        gap = timing.start - before[k].start - duration
        if gap < satellite.shortest_slew:
            break
        if before[k].cost < timing.cost and (
            gap >= satellite.longest_slew
            or turn(satellite.stepped, (before[k].x, before[k].y, before[k].z), aim)
            <= problem.reach[satellite.first_reach + gap]
        ):
            timing.cost, timing.before = before[k].cost, k


@kernel
def _retime(
    problem: Problem, schedule: Schedule, work: Workspace, nadirs: Table, passes: Indices, timings: Table
) -> None:
    """Fix each pass's looks at the starts with the least sum of angles, by dynamic programming."""
    for pass_ in passes:
        satellite, (begin, end), count = satellite_of(problem, pass_), span(problem, schedule, pass_), 0
        for slot in range(begin, end):
            index, (lo, hi) = schedule.looks[slot].leg, _leeway(problem, schedule, work, slot)
            leg, nadir = problem.legs[index], nadirs[index]
            for start in range(lo, hi + 1):
                timing = timings[slot - begin, start - lo]
                timing.start, timing.cost = start, math.inf
                if slot > begin:
                    duration = problem.legs[schedule.looks[slot - 1].leg].duration
                    _time_look(problem, satellite, leg, timing, duration, timings[slot - begin - 1][:count])
                elif first_opening(problem, leg, start, start) != NONE:
                    timing.cost = 0.0
                timing.cost += math.hypot(nadir.least_deg, (start - nadir.best) * nadir.deg_per_step)
                timing.x, timing.y, timing.z = exit_aim(problem, satellite, leg, start)
            count = hi - lo + 1
        best = 0
        for k in range(count):
            best = k if timings[end - begin - 1, k].cost < timings[end - begin - 1, best].cost else best
        if count and timings[end - begin - 1, best].cost < math.inf:
            touch(problem, schedule, pass_)
            for slot in range(end - 1, begin - 1, -1):
                timing, look = timings[slot - begin, best], schedule.looks[slot]
                look.lo = look.hi = look.earliest = look.latest = timing.start
                best = timing.before
            conclude(problem, schedule, 0.0)  # A resource may object.


def _nadirs(prepared: Prepared, wanted: NDArray[np.bool_]) -> Table:
    """For the legs that are `wanted`."""
    problem, geometry = prepared.outline, prepared.fleet.geometry
    nadirs, places = np.zeros(len(problem.legs), NADIR), np.flatnonzero(wanted)
    satellites = problem.passes["satellite"][problem.legs["pass_"][places]]
    for index, own in zip(
        np.unique(satellites).tolist(), np.split(places, np.flatnonzero(np.diff(satellites)) + 1), strict=False
    ):
        nearest = geometry.nearest_starts(index, problem.legs[own], throughout=False)
        nadirs["best"][own], nadirs["least_deg"][own] = nearest
        nadirs["deg_per_step"][own] = 0.75 * math.degrees(geometry.trajectory(index).sight_rad_s) * geometry.step_s
    return nadirs


def _has_time_to_spare(problem: Problem, solution: Solution) -> NDArray[np.bool_]:
    """For each pass: whether it is worth seeking room there. A long pass that is half busy has next to none."""
    legs, passes = problem.legs[solution.looks["leg"]], problem.passes
    steps = legs["duration"] + problem.satellites["shortest_slew"][passes["satellite"][legs["pass_"]]]
    lasting = problem.legs["last"][passes["end_leg"] - 1] - problem.legs["first"][passes["first_leg"]]
    busy = np.bincount(legs["pass_"], steps, len(passes)) > lasting / 2
    return np.asarray(~busy | (np.bincount(legs["pass_"], minlength=len(passes)) < 20))


def _better_places(problem: Problem, solution: Solution, options: Table, nadirs: Table) -> Table:
    """TRIALs of those `options` that are nearer to nadir than their request's looks, the nearest last."""
    looks, own = solution.looks, nadirs[solution.looks["leg"]]
    angles = np.hypot(own["least_deg"], (looks["earliest"] - own["best"]) * own["deg_per_step"])
    now_deg = np.bincount(problem.legs["request"][looks["leg"]], angles, len(problem.requests))[options["request"]]
    gains_deg = (now_deg - np.sum(nadirs["least_deg"][options["legs"]] * (options["legs"] != NONE), axis=1)) / options[
        "count"
    ]
    order = np.lexsort((-gains_deg, options["request"]))
    order = order[gains_deg[order] > _WORTHWHILE_DEG]
    ranks = np.arange(len(order)) - np.searchsorted(options["request"][order], options["request"][order])
    order = order[ranks < _MOST_TRIED][::-1]
    legs = options["legs"][order, 0]
    lead = nadirs[legs]
    steps = np.sqrt((lead["least_deg"] + gains_deg[order] / 2) ** 2 - lead["least_deg"] ** 2) / lead["deg_per_step"]
    steps = np.minimum(steps, 1e6).astype(np.int32)
    return table_of(TRIAL, options["request"][order], legs, lead["best"] - steps, lead["best"] + steps)


def straighten(prepared: Prepared, *, block: Block, seconds: float = math.inf) -> tuple[Solution, int]:
    """Retime the block's passes, move looks to better windows that have room, and retime again."""
    deadline = time.perf_counter() + seconds
    problem, schedule, work = block.opened(prepared)
    if not len(block.solution.looks):
        return block.solution, 0
    held = problem.options.take(block.solution.assignments["option"])
    work.owned[:] &= block.solution.planned & ~held["anchored"]
    options = problem.options[problem.options["worth"] > 0]
    options = options[work.owned[options["request"]] & (options["worth"] >= held["plain"][options["request"]])]
    roomy = block.passes & _has_time_to_spare(problem, block.solution)
    options = options[np.all(roomy[problem.legs["pass_"][options["legs"]]] | (options["legs"] == NONE), axis=1)]
    wanted = np.zeros(len(problem.legs) + 1, bool)  # The last stands for NONE.
    wanted[options["legs"]] = wanted[block.solution.looks["leg"]] = True
    nadirs = _nadirs(prepared, wanted[:-1])

    def retime() -> None:
        passes = np.flatnonzero(schedule.timelines["count"])
        timings = np.empty((schedule.timelines["count"].max(initial=0), 2 * _SHIFT + 1), _TIMING)
        for batch in np.array_split(passes, 1 + len(block.solution.looks) // 500):
            if time.perf_counter() < deadline:
                _retime(problem, schedule, work, nadirs, batch, timings)

    retime()
    for _ in range(2):  # A look that moves may let its neighbours, or the other look of its pair, move too.
        if time.perf_counter() < deadline:
            retimed = pack(problem, schedule)
            _keep_bonuses(problem, schedule, retimed, work.owned)
            try_all(problem, schedule, work, _better_places(problem, retimed, options, nadirs), deadline)
            retime()
    return pack(problem, schedule), 0


def _keep_bonuses(problem: Problem, schedule: Schedule, solution: Solution, owned: NDArray[np.bool_]) -> None:
    """Score each request by what it really earns, so that it moves only to where it is sure of as much."""
    requests = np.flatnonzero(owned)
    earned = earnings_of(problem, solution, requests)
    schedule.assignments["score"][requests] = earned + problem.requests["priority"][requests]


@functools.cache
def warm_up() -> None:
    _retime(
        *idle_block().opened(nothing_prepared()), np.empty(0, NADIR), np.empty(0, np.int64), np.empty((0, 1), _TIMING)
    )
