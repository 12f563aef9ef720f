"""What a deal puts before new value: required requests, then what is flown, then draining each store."""

from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.budget import data
from skyroster_workers.budget.cuts import Cuts
from skyroster_workers.budget.program import Program
from skyroster_workers.budget.slices import Slices
from skyroster_workers.downlink.ground import Downlink
from skyroster_workers.problem.tables import Indices, Problem, Table

_WIDEST_RATIO = 100
"""Between the weights within a rank, and between one rank and the next. A solver's sums lose anything finer."""


class Weights(NamedTuple):
    """Gains in the program."""

    drained: float
    per_value: float
    """For a request that is flown, wholly or in part."""
    required: float

    def of_images(self, images: Table) -> Floats:
        return np.asarray(
            np.maximum(2 * self.drained, self.per_value * images["value"]) + self.required * images["required"]
        )

    def of_requests(self, problem: Problem, requests: Indices) -> Floats:
        ranked = problem.requests["priority"][requests] > 0
        return np.asarray(ranked * self.of_images(problem.resources.stores.images[requests]))


def weights_of(problem: Problem, gains: Floats) -> Weights:
    """`gains` are those of the offers. A contact's time is worth no more than some of the dearest of them."""
    images, drained = data.on_board(problem)[1], 100 + np.sort(gains)[-100:].sum()
    ranked = problem.requests["value"][problem.requests["priority"] > 0]
    values = np.append(images["value"][np.isfinite(images["due_s"])], ranked)
    if not len(values):
        return Weights(drained, 0.0, 0.0)
    per_value = 2 * drained / max(values.min(), values.max() / _WIDEST_RATIO)
    return Weights(drained, per_value, 2 * per_value * min(values.sum(), 10 * values.max()))


def rank_history(
    program: Program,
    problem: Problem,
    downlink: Downlink,
    periods: Cuts,
    slices: Slices,
    new: data.Inflow,
    weights: Weights,
) -> data.DataRows:
    """Add the flow of data, with rewards for the deadlines of flown images and for stores that are drained."""
    owners, images = data.on_board(problem)
    urgent = np.flatnonzero(np.isfinite(images["due_s"]) & np.isin(owners, periods.line))
    urgent = urgent[np.lexsort((images["due_s"][urgent], owners[urgent]))]
    owners, images = owners[urgent], images[urgent]
    met = program.variables(len(images), weights.of_images(images), 1, whole=True)

    # An image waits for all that are due sooner, even those that will be late.
    before = np.cumsum(images["gbit"]) - images["gbit"]
    rows = program.rows(len(images), 1e-7)
    program.add(rows, met, before + images["gbit"] - before[np.searchsorted(owners, owners)])
    waiting, used = np.nonzero(
        (owners[:, None] == slices.of["satellite"]) & (slices.start_s < images["due_s"][:, None])
    )
    share = np.minimum(1, (images["due_s"][waiting] - slices.start_s[used]) / slices.length_s[used])
    program.add(rows[waiting], slices.on[used], -share * data.room_gbit(problem, slices)[used])
    in_time = data.Inflow(met, owners, images["ready_s"], images["due_s"], images["gbit"])
    otherwise = in_time._replace(due_s=np.full(len(met), np.inf), gbit=-images["gbit"])
    flows = data.constrain(program, problem, periods, slices, new, in_time, otherwise)

    # A store that is not drained breaks no rule, so long as its satellite takes no new look.
    ends = data.ends_of(problem, periods)
    excess = data.initial_gbit(problem) - problem.resources.stores.rows["final_gbit"]
    ends = ends[excess[periods.line[ends]] > 0]
    satellites, reward = periods.line[ends], weights.drained * downlink.is_replan
    drained, kept = program.variables(len(ends), reward, 1, whole=True), program.variables(len(ends), -reward / 4, 1)
    program.add(flows.held[ends], kept, -excess[satellites])
    program.add(program.rows(len(ends), 1), [drained, kept])
    looks, whose = np.nonzero(new.satellite[:, None] == satellites)
    rows = program.rows(len(ends))
    program.add(rows[whose], new.variable[looks], new.gbit[looks])
    room_gbit = np.bincount(slices.of["satellite"], data.room_gbit(problem, slices), len(excess))
    program.add(rows, drained, -np.maximum(0, room_gbit - excess)[satellites])
    return flows
