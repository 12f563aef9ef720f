"""Why a request has no window on the satellites that could take it."""

import functools
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from skyroster_coordinator.reasons.changes import smallest_change
from skyroster_coordinator.reasons.words import lasting, listed, named, where
from skyroster_workers.problem.tables import Indices
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.misses import Misses

Clauses = Iterator[tuple[int, str]]
"""Places in the scenario's requests, each with the end of a sentence."""


class Hidden:
    """For any of `requests`, from step `first` on. `pause` is called often, and may raise."""

    def __init__(self, geometry: Geometry, requests: Sequence[int], first: int, pause: Callable[[], None]) -> None:
        self._geometry, self._requests, self._first, self._pause = geometry, np.unique(requests), first, pause
        self._scenario = geometry.scenario

    def clauses(self, requests: Indices, satellites: Sequence[int]) -> Clauses:
        for stage in self._decayed, self._lacking_time, self._off_the_grid, self._missed, self._too_low:
            found = dict(stage(requests, satellites)) if len(requests) else {}
            yield from found.items()
            requests = requests[~np.isin(requests, list(found))]

    def _ending_before(self, step: int, satellites: Sequence[int]) -> list[str]:
        names = []
        for index in satellites:
            self._pause()
            if self._geometry.trajectory(index).last_step < step:
                names.append(named(self._scenario.satellites[index]))
        return names

    def _decayed(self, requests: Indices, satellites: Sequence[int]) -> Clauses:
        gone = self._ending_before(min(self._first, self._geometry.last_step), satellites)
        for request in requests.tolist() if len(gone) == len(satellites) else ():
            yield request, f"every satellite that could take it has decayed ({listed(gone)})"

    def _decay_note(self, satellites: Sequence[int]) -> str:
        going = self._ending_before(self._geometry.last_step, satellites)
        return f"; {listed(going)} will have decayed before the horizon ends" if going else ""

    def _lacking_time(self, requests: Indices, _: Sequence[int]) -> Clauses:
        geometry, targets = self._geometry, self._geometry.targets
        opens, closes = np.maximum(targets.opens[requests], self._first), targets.closes[requests]
        short = closes - opens < geometry.durations[requests]
        horizon = "what is left of the horizon" if self._first else "the horizon"
        for request, steps in zip(requests[short].tolist(), (closes - opens)[short].tolist(), strict=True):
            look = f"a look takes {lasting(int(geometry.durations[request]) * geometry.step_s)}"
            if self._stretched(request):
                look += f" on a grid with a step_s of {geometry.step_s}"
            if steps <= 0:
                yield request, f"its own times hold no step of {horizon}"
            elif steps == geometry.last_step - self._first:
                yield request, f"{look}, and {horizon} only {lasting(steps * geometry.step_s)}"
            else:
                yield request, f"{look}, and its own times hold only {lasting(steps * geometry.step_s)} of {horizon}"

    def _stretched(self, index: int) -> bool:
        request, step_s = self._scenario.requests[index], self._geometry.step_s
        return request.steps(step_s) * step_s > request.steps(1)

    @functools.cached_property
    def _by_the_second(self) -> Geometry:
        """Its requests are ours, in order."""
        requests = tuple(self._scenario.requests[index] for index in self._requests.tolist())
        horizon = self._scenario.horizon.model_copy(update={"step_s": 1})
        return Geometry(self._scenario.model_copy(update={"requests": requests, "horizon": horizon}))

    def _off_the_grid(self, requests: Indices, satellites: Sequence[int]) -> Clauses:
        if (step_s := self._geometry.step_s) == 1:
            return
        fine, chances = self._by_the_second, dict[int, str]()
        cells = fine.targets.cells(np.searchsorted(self._requests, requests))
        for index in satellites:
            self._pause()
            windows = fine.windows_of(index, cells)
            for place, first, last in windows[["request", "first", "last"]].tolist():
                if (request := int(self._requests[place])) not in chances and last >= self._first * step_s:
                    chances[request] = where(fine.scenario, index, max(first, self._first * step_s))
        for request, chance in chances.items():
            fault = "has no start that fits"
            if self._stretched(request):
                asked, taken = self._scenario.requests[request].duration_s, int(self._geometry.durations[request])
                fault = f"stretches its look from {lasting(asked)} to {lasting(taken * step_s)}"
            yield request, f"a step_s of {step_s} {fault}, and a step_s of 1 would give it one ({chance})"

    def _missed(self, requests: Indices, satellites: Sequence[int]) -> Clauses:
        note = self._decay_note(satellites)
        for request, misses in Misses(self._geometry, satellites, self._first, self._pause).nearest(requests).items():
            yield request, smallest_change(self._geometry, misses) + note

    def _too_low(self, requests: Indices, satellites: Sequence[int]) -> Clauses:
        note, step_s = self._decay_note(satellites), self._geometry.step_s
        longest = Misses(self._geometry, satellites, self._first, self._pause).longest_above_horizon(requests)
        for request in requests.tolist():
            if request not in longest:
                rises = "rises above its horizon any more" if self._first else "ever rises above its horizon"
                yield request, f"no satellite that could take it {rises}{note}"
                continue
            look, most = lasting(int(self._geometry.durations[request]) * step_s), lasting(longest[request] * step_s)
            if longest[request] >= self._geometry.durations[request]:
                yield request, f"no satellite stays above the horizon of the whole strip as it is scanned{note}"
            else:
                yield request, f"a look takes {look}, and no satellite is above its horizon for more than {most}{note}"
