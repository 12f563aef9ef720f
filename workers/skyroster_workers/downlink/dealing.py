"""Choosing contacts: exactly where few choices matter, and by rounding a relaxed program where many do."""

import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.budget.offers import Offers, draw_offers
from skyroster_workers.budget.saddle import Saddle
from skyroster_workers.downlink.ground import Downlink, Span, future_spans
from skyroster_workers.downlink.model import FEW_OFFERS, Model, Scope
from skyroster_workers.downlink.opening import Diary, share_out
from skyroster_workers.downlink.outcome import Standing
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.resources import drain_in_contact
from skyroster_workers.schedule.state import Solution

_FEW_WINDOWS = 48
_NODES = 50
_RETRIED_OFFERS = 400
"""A small deal is tried again until about so many offers have been weighed in all."""
_MOST_SATELLITES, _MOST_WINDOWS, MOST_OFFERS = 32, 800, 30_000
_FIRST_STEPS, _STEPS = 400, 100
_SURE = 0.9, 0.7, 0.55, 0.45, 0.3
"""Round by round, the slices that are on by more than this are booked."""
_RESCUE_COST = 0.1
"""Of changing a contact, where only ranks are weighed."""


class Deal(NamedTuple):
    spans: list[Span]
    """All the contacts that are to come."""
    scope: Scope
    offers: Offers
    taken: Floats
    """How much of each offer the program takes."""


class Dealer(NamedTuple):
    problem: Problem
    downlink: Downlink
    solution: Solution
    standing: Standing
    change_cost: float
    """As in `Scope`."""
    random: np.random.Generator
    deadline: float

    @property
    def small(self) -> bool:
        return len(self.downlink.windows) <= _FEW_WINDOWS and len(self.problem.options) <= FEW_OFFERS

    def again(self, deal: Deal, planned: NDArray[np.bool_]) -> Deal | None:
        """Without the offers that it took for requests that are not `planned`. The program only guesses at slews."""
        offers = deal.offers
        failed = (deal.taken > 0.5) & ~planned[self.problem.options["request"][offers.options]]
        if not failed.any() or (1 + offers.barred.sum()) * len(failed) > _RETRIED_OFFERS:
            return None
        return self._exactly(deal.scope, offers._replace(barred=offers.barred | failed))

    def for_value(self) -> Deal | None:
        """Deal the windows of some satellites, in a run of time; in all but a large problem that is all windows."""
        problem, windows, random = self.problem, self.downlink.windows, self.random
        satellites = np.zeros(len(problem.satellites), bool)
        satellites[random.permutation(np.unique(windows["satellite"]))[:_MOST_SATELLITES]] = True
        satellites |= len(satellites) <= _MOST_SATELLITES
        own, free = np.flatnonzero(satellites[windows["satellite"]]), np.zeros(len(windows), bool)
        free[
            np.roll(own[np.argsort(windows["first_s"][own], kind="stable")], random.integers(len(own)))[:_MOST_WINDOWS]
        ] = True
        kept = [span for span in self.downlink.previous if self.change_cost or windows["under_way"][span[0]]]
        scope, wanted = Scope(satellites, free, kept, self.change_cost), np.ones(len(problem.requests), bool)
        offers = draw_offers(
            problem, self.solution, satellites, wanted, 2 * FEW_OFFERS if self.small else MOST_OFFERS, random
        )
        return self._exactly(scope, offers) if self.small else self._by_rounding(scope, offers)

    def for_rank(self) -> Deal | None:
        """Deal the windows that could mend some shortfalls of rank, and those in their way, whatever the value."""
        problem, windows, wanting = self.problem, self.downlink.windows, list(self.standing.wanting)
        urgent = problem.requests["priority"] > 0
        missed = urgent & ~self.solution.planned & self.solution.planned.any()  # Before any plan, none is missed yet.
        legs = problem.legs[missed[problem.legs["request"]]]
        flyers, dues_s = (
            problem.passes["satellite"][legs["pass_"]],
            problem.resources.stores.images["due_s"][legs["request"]],
        )
        wanting += sorted(set(zip(flyers.tolist(), dues_s.tolist(), strict=True)))
        free = np.zeros(len(windows), bool)
        for place in self.random.permutation(len(wanting)):
            if free.sum() < _FEW_WINDOWS:
                own = np.flatnonzero(
                    (windows["satellite"] == wanting[place][0]) & (windows["first_s"] < wanting[place][1])
                )
                for window in windows[self.random.permutation(own)[: _FEW_WINDOWS // 2]]:
                    near = (windows["first_s"] - window.setup_s < window.last_s) & (
                        window.first_s < windows["last_s"] + window.setup_s
                    )
                    rivals = np.flatnonzero(
                        near & (windows["station"] == window.station) & self._in_use(window.satellite)
                    )
                    free[rivals] = True
        if not free.any():
            return None
        satellites = np.isin(np.arange(len(problem.satellites)), windows["satellite"][free])
        scope = Scope(satellites, free, future_spans(self.solution.contacts), max(self.change_cost, _RESCUE_COST))
        return self._exactly(scope, draw_offers(problem, self.solution, satellites, urgent, FEW_OFFERS, self.random))

    def _in_use(self, satellite: int) -> NDArray[np.bool_]:
        """For each window, whether it is this satellite's or holds a contact."""
        windows, held = self.downlink.windows, self.solution.contacts["window"]
        return np.asarray((windows["satellite"] == satellite) | np.isin(np.arange(len(windows)), held[held != NONE]))

    def _start(self, scope: Scope, offers: Offers) -> tuple[Model, Diary]:
        diary = Diary(self.downlink)
        for span in future_spans(self.solution.contacts):
            if not scope.windows[span[0]]:
                diary.book(*span)
        return Model(self.problem, self.downlink, self.solution.contacts, scope, offers, self.random), diary

    def _share_out(self, scope: Scope, diary: Diary) -> None:
        """Spare time gives the search room, and what sends nothing is trimmed in the end."""
        if not self.change_cost:
            costless = ~drain_in_contact(self.problem)[self.downlink.windows["satellite"]]
            share_out(self.problem, diary, np.flatnonzero(scope.windows & costless).tolist())

    def _exactly(self, scope: Scope, offers: Offers) -> Deal | None:
        model, diary = self._start(scope, offers)
        if (amounts := model.program.whole_amounts(_NODES, self.deadline - time.perf_counter())) is None:
            return None
        for span in model.spans(amounts):
            diary.book(*span)
        self._share_out(scope, diary)
        return Deal(diary.spans, scope, offers, amounts[: len(offers.options)])

    def _by_rounding(self, scope: Scope, offers: Offers) -> Deal:
        model, diary = self._start(scope, offers)
        for span in self.standing.needed:
            if scope.windows[span[0]]:
                diary.book(*span)
        model.hold(diary.spans)
        saddle, began, steps = Saddle(model.program), time.perf_counter(), _FIRST_STEPS + _STEPS * len(_SURE)

        def advance(done: int, more: int) -> None:
            saddle.advance(more, began + (self.deadline - began) * (done + more) / steps)

        advance(0, _FIRST_STEPS)
        for round_, least in enumerate(_SURE):
            for span in model.spans(saddle.amounts, least):
                diary.widen(*span)
            if last := least == _SURE[-1]:
                self._share_out(scope, diary)
            model.hold(diary.spans, and_no_more=last)
            advance(_FIRST_STEPS + round_ * _STEPS, _STEPS)
        return Deal(diary.spans, scope, offers, saddle.amounts[: len(offers.options)])
