"""PyVRP on one pass at a time, with every window and the full grid. It plans simple requests.

PyVRP's travel times are fixed, and a slew's is not. So each is taken at the time when that turn would most likely be
made, and a route is then timed again with the true slews, dropping any look that does not fit. Each sweep solves every
pass in turn over its own and the unplanned requests, from its last route, whose slews are by then exact.
"""

import pickle
import subprocess

import numpy as np

from peer_problem import PEERS, PYTHON, Attitudes, Window, checked_value, passes
from skyroster import Scenario
from skyroster_coordinator import opportunities

SWEEPS = 2
TYPICAL_PRIZE = 300
"""In steps of turning, which is what a route pays for. Small enough that a short turn decides between like values."""

Looks = dict[int, int]
"""The start in each window that is used, by the window's place in its pass, in order of time."""


class Pass(Attitudes):
    """The windows of one pass whose requests no other pass has taken."""

    def __init__(self, scenario: Scenario, windows: list[Window]) -> None:
        super().__init__(scenario, windows)
        self._requests = [window.request for window in windows]
        self.value = np.array([request.value for request in self._requests])

    def gaps(self, looks: Looks) -> np.ndarray:
        """The time from the end of each look to the start of each other, if they are near enough for that to matter."""
        gaps = np.full((len(self.first),) * 2, self.longest)
        earliest_end, latest_end = self.first + self.duration, self.last + self.duration
        one, other = np.nonzero(
            (earliest_end[:, None] <= self.last) & (self.first < latest_end[:, None] + self.longest)
        )
        if len(one):
            middle = (
                np.maximum(earliest_end[one], self.first[other]) + np.minimum(latest_end[one], self.last[other])
            ) // 2
            ends = np.full(len(self.first), -1)
            ends[list(looks)] = np.array(list(looks.values()), int) + self.duration[list(looks)]
            end = np.where(ends[one] < 0, np.minimum(middle, latest_end[one]), ends[one])
            gap = 0
            for _ in range(3):  # The target moves while the satellite turns to it.
                gap = self.slew(one, end, other, np.clip(end + gap, self.first[other], self.last[other]))
            gaps[one, other] = gap
        for before, after in zip(looks, list(looks)[1:], strict=False):
            gaps[before, after] = min(gaps[before, after], looks[after] - looks[before] - self.duration[before])
        np.fill_diagonal(gaps, 0)
        return gaps

    def greedy(self, gaps: np.ndarray) -> list[int]:
        """A first route: of the looks that can start soon, always on to the one that earns most for its time."""
        soon = self.longest // 4
        route, end, open_ = [], self.first.min() - soon, np.ones(len(gaps), bool)
        while True:
            starts = np.maximum(self.first, end + (gaps[route[-1]] if route else 0))
            if not (able := open_ & (starts <= self.last)).any():
                return route
            rate = self.value / (starts + self.duration - end) * (able & (starts <= starts[able].min() + soon))
            route.append(best := int(rate.argmax()))
            end, open_[best] = starts[best] + self.duration[best], False

    def timed(self, route: list[int]) -> Looks:
        """Each look as early as the true slews allow."""
        looks, done, before = Looks(), set(), None
        for window in route:
            starts = np.arange(self.first[window], self.last[window] + 1)
            if before is None:
                starts = starts[self.slew_from_nadir(window, starts) <= starts]
            else:
                end = looks[before] + self.duration[before]
                starts = starts[end + self.slew(before, end, window, starts) <= starts]
            if len(starts) and self._requests[window].id not in done:
                looks[before := window] = int(starts[0])
                done.add(self._requests[window].id)
        return looks


def pyvrp(scenario: Scenario, cpu_s: float) -> tuple[float, float]:
    """What PyVRP earns with `cpu_s` of search, and the CPU seconds that it took. Building its models is not counted."""
    assert not any(request.compound for request in scenario.requests), "a route cannot tie two satellites' looks"
    every = list(passes(scenario, opportunities(scenario)))
    planned: list[Looks] = [{} for _ in every]
    taken: dict[str, int] = {}
    to_solve, used_s = SWEEPS * sum(map(len, every)), 0.0
    with subprocess.Popen([PYTHON, PEERS / "pyvrp_pass.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as peer:
        for number, windows in list(enumerate(every)) * SWEEPS:
            seconds = (cpu_s - used_s) * len(windows) / to_solve
            to_solve -= len(windows)
            open_ = [k for k, window in enumerate(windows) if taken.get(window.request.id, number) == number]
            if not open_:
                continue
            pass_ = Pass(scenario, [windows[k] for k in open_])
            old = {open_.index(k): start for k, start in planned[number].items()}
            gaps = pass_.gaps(old)
            if not old:
                old = pass_.timed(pass_.greedy(gaps))
                gaps = pass_.gaps(old)
            prize = np.ceil(TYPICAL_PRIZE * pass_.value / np.median(pass_.value[list(old) or ...])).astype(int)
            times = {"first": pass_.first, "last": pass_.last, "duration": pass_.duration, "gaps": gaps}
            pickle.dump(
                {**times, "prize": prize, "start": list(old), "lateness": TYPICAL_PRIZE, "seconds": seconds}, peer.stdin
            )
            peer.stdin.flush()
            route, took_s = pickle.load(peer.stdout)
            used_s += took_s
            best = max(pass_.timed(route), old, key=lambda looks: pass_.value[list(looks)].sum())
            for k in planned[number]:
                del taken[windows[k].request.id]
            planned[number] = {open_[k]: start for k, start in best.items()}
            taken |= {windows[k].request.id: number for k in planned[number]}
    looks = [(windows[k], start) for windows, own in zip(every, planned, strict=True) for k, start in own.items()]
    return checked_value(scenario, looks), used_s
