"""Why no plan could fulfil a request, whatever else were asked for."""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from skyroster import Request
from skyroster.model.plan import Reason
from skyroster.model.scenario import ANY_PAYLOAD
from skyroster_coordinator.reasons.hidden import Hidden
from skyroster_coordinator.reasons.lost import lost
from skyroster_coordinator.reasons.unmatched import StereoChances, no_pair
from skyroster_coordinator.reasons.words import listed, moment, named, where
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import Table
from skyroster_workers.visibility import WINDOW, Geometry

_REQUESTS_AT_ONCE = 2048
"""A deadline wastes at most the work on so many."""
_REQUEST_DAYS_AT_ONCE = 16_384
"""One satellite's work on so many takes under a second, which is how long a stop may have to wait."""
_WINDOWS_AT_ONCE = 2_000_000
_WINDOWS_A_DAY = 8

_PLAIN: dict[Reason, str] = {
    "not_visible": "It has no window{left}.",
    "no_pair": "It has windows{left}, but no two that fit together.",
    "lost": "What was flown does not fulfil it, and it cannot be finished.",
}


def impossible_reasons(
    geometry: Geometry,
    history: History,
    requests: Sequence[int],
    seconds: float = math.inf,
    should_stop: Callable[[], bool] = lambda: False,
    visible: NDArray[np.bool_] | None = None,
) -> dict[int, tuple[Reason, str]]:
    """A reason and a sentence for each of `requests` that has no window, pair, stereo set or way to be finished.

    Those that prove to have one are left out. It works from the first on, until `seconds` have passed or it should
    stop; the rest get a plainer sentence. `visible` flags the scenario's requests that have a window left. It decides
    between `not_visible` and `no_pair` for the rest; without it, any that needs several looks is taken to have one.
    """
    deadline = time.perf_counter() + seconds

    def pause() -> None:
        if time.perf_counter() >= deadline or should_stop():
            raise TimeoutError

    days = 1 + geometry.last_step * geometry.step_s // 86_401
    affordable = _WINDOWS_AT_ONCE // (_WINDOWS_A_DAY * max(1, len(geometry.scenario.satellites)))
    size = max(64, min(_REQUESTS_AT_ONCE, min(_REQUEST_DAYS_AT_ONCE, affordable) // days))
    work = _Impossible(geometry, history, requests, pause)
    with contextlib.suppress(TimeoutError):
        for first in range(0, len(requests), size):
            work.explain(requests[first : first + size])

    found, plain = {}, {reason: text.format(left=work.left) for reason, text in _PLAIN.items()}
    for index in requests:
        if (sentence := work.sentences.get(index, "")) is not None:
            guess = geometry.scenario.requests[index].look_count > 1 if visible is None else visible[index]
            seen = work.visible.get(index, guess)
            reason: Reason = "lost" if index in history.flown else "no_pair" if seen else "not_visible"
            found[index] = reason, sentence or plain[reason]
    return found


class _Impossible:
    def __init__(
        self, geometry: Geometry, history: History, requests: Sequence[int], pause: Callable[[], None]
    ) -> None:
        self._geometry, self._history, self._pause, self._scenario = geometry, history, pause, geometry.scenario
        self._now = geometry.steps_within(history.now, None)[0]
        self._hidden, self._stereo = Hidden(geometry, requests, self._now, pause), StereoChances(geometry)
        self._payloads = sorted({satellite.payload.casefold() for satellite in self._scenario.satellites})
        self._failed = {look.request_id: look for look in history.looks if look.failed}
        self._overcast: set[int] = set()
        self.left = " left" if history.now else ""
        self.visible: dict[int, bool] = {}
        self.sentences: dict[int, str | None] = {}
        """None for a request that is possible."""

    def explain(self, requests: Sequence[int]) -> None:
        seen = self._windows(requests)
        begins, ends = (np.searchsorted(seen["request"], requests, side).tolist() for side in ("left", "right"))
        unseen = defaultdict(list)
        for index, begin, end in zip(requests, begins, ends, strict=True):
            self._pause()
            if looks := self._judge(index, seen[begin:end]):
                unseen[looks].append(index)
        for looks, indices in unseen.items():
            able = [k for k, satellite in enumerate(self._scenario.satellites) if any(map(satellite.carries, looks))]
            for index, clause in self._hidden.clauses(np.array(indices), able):
                subject = "It" if looks == self._scenario.requests[index].looks else f"Its {looks[0]} look"
                self._say(index, f"{subject} has no window{self.left}: {clause}.")

    def _windows(self, requests: Sequence[int]) -> Table:
        """Those that earn something, past or not, in order of request and time."""
        geometry, parts = self._geometry, [np.empty(0, WINDOW)]
        cells = geometry.targets.cells(np.array(requests))
        stereo = [index for index in requests if self._scenario.requests[index].stereo]
        for index, satellite in enumerate(self._scenario.satellites):
            self._pause()
            windows = geometry.windows_of(index, cells)
            if satellite.needs_clear_sky:
                windows, covers = geometry.forecast.by_cover(windows, windows["request"])
                self._overcast.update(windows["request"][(covers == 1) & (windows["last"] >= self._now)].tolist())
                windows = windows[covers < 1]
            parts.append(windows)
            if stereo and len(own := self._left(windows[np.isin(windows["request"], stereo)])):
                self._stereo.add(index, *self._with_flown(satellite.id, own))
        seen = np.concatenate(parts)
        return seen[np.lexsort((seen["satellite"], seen["last"], seen["first"], seen["request"]))]

    def _left(self, windows: Table) -> Table:
        if not self._now:
            return windows
        windows = windows[windows["last"] >= self._now]
        windows["first"] = np.maximum(windows["first"], self._now)
        return windows

    def _with_flown(self, satellite_id: str, windows: Table) -> tuple[Table, dict[int, list[int]]]:
        """Only the satellite that began a stereo request can finish it."""
        begun = {k: self._history.flown[k] for k in self._history.flown.keys() & set(windows["request"].tolist())}
        others = [k for k, looks in begun.items() if any(look.satellite_id != satellite_id for look in looks)]
        starts = {k: [self._geometry.step_after(look.start) for look in looks] for k, looks in begun.items()}
        return windows[~np.isin(windows["request"], others)], starts

    def _judge(self, index: int, windows: Table) -> tuple[str, ...]:
        """Give a request its sentence, or return the looks for which it has no window at all."""
        request, left = self._scenario.requests[index], self._left(windows)
        self.visible[index] = bool(len(left))
        if (looks := self._history.flown.get(index)) and self._history.now:
            possible = self._stereo.flyable(index)
            self._say(index, None if possible else lost(self._geometry, request, looks, self._history.now, left))
        elif sentence := self._no_payload(request):
            self._say(index, sentence)
        elif missing := self._missing(request, windows):
            if len(windows) or index not in self._overcast:
                return missing
            self._say(index, f"The forecast is full cloud in every window{self.left}, so a look would earn nothing.")
        elif sentence := self._past(request, windows):
            self._say(index, sentence)
        elif request.compound:
            self._say(index, no_pair(self._geometry, request, left, self.left))
        else:
            self._say(index, self._stereo.why_not(index))
        return ()

    def _say(self, index: int, sentence: str | None) -> None:
        if sentence and (look := self._failed.get(self._scenario.requests[index].id)):
            flyer = next((named(s) for s in self._scenario.satellites if s.id == look.satellite_id), look.satellite_id)
            sentence = f"The look by {flyer} at {moment(look.start)} failed. {sentence}"
        self.sentences[index] = sentence

    def _no_payload(self, request: Request) -> str | None:
        if not self._payloads:
            return "The scenario has no satellites."
        carried = ANY_PAYLOAD, *self._payloads
        if missing := [look for look in dict.fromkeys(request.looks) if look.casefold() not in carried]:
            return f"No satellite carries {' or '.join(missing)}: the fleet has {listed(self._payloads)}."
        return None

    def _serving(self, look: str, windows: Table) -> Table:
        able = [k for k in set(windows["satellite"].tolist()) if self._scenario.satellites[k].carries(look)]
        return windows[np.isin(windows["satellite"], able)]

    def _missing(self, request: Request, windows: Table) -> tuple[str, ...]:
        if not len(windows):
            return request.looks
        return tuple(look for look in request.looks if request.compound and not len(self._serving(look, windows)))

    def _past(self, request: Request, windows: Table) -> str | None:
        if not self._now:
            return None
        for label, own in ("", windows), *((f" {look}", self._serving(look, windows)) for look in request.looks):
            satellite, last = own[["satellite", "last"]][own["last"].argmax()].item()
            if last < self._now:
                return f"All its{label} windows are past: the last chance was {where(self._scenario, satellite, last)}."
        return None
