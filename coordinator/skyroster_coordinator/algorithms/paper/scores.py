"""Section 2.4.2: scoring the neighbourhoods by what they have gained."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_coordinator.algorithms.paper.settings import ScoreSettings
from skyroster_workers.paper.catalog import Floats

_TINY = 1e-9


def smoothed(change: Floats) -> Floats:
    """Equation (23)."""
    return np.copysign(np.log1p(np.abs(change)), change)


def roulette(random: np.random.Generator, scores: Floats, count: int) -> NDArray[np.int64]:
    """Equation (28), `count` times."""
    ends = scores.cumsum()
    return np.asarray(ends[:-1].searchsorted(random.random(count) * ends[-1], side="right"))


class Scores(NamedTuple):
    scores: Floats
    history: Floats
    """H_u: for each neighbourhood, its Δ1 and its Δ2, the newest first."""
    uses: NDArray[np.int64]

    @classmethod
    def initial(cls, count: int, settings: ScoreSettings) -> "Scores":
        return cls(np.ones(count), np.zeros((count, 2, settings.history_length)), np.zeros(count, np.int64))

    def updated(
        self, settings: ScoreSettings, used: NDArray[np.bool_], gains: Floats, behind: float, accepted: bool
    ) -> "Scores":
        """After an iteration in which those `used` made these `gains` (Δ1), from a solution `behind` the best."""
        changes = np.array([gains, gains - behind]).T
        history = np.concatenate([changes[..., None], self.history[..., :-1]], axis=2)
        ages, uses = np.arange(settings.history_length), self.uses + 1
        known = ages < uses[:, None, None]
        spread = _spread(history, known)
        instant = _instant(settings, changes, smoothed(changes / spread), accepted)
        weights = known * settings.history_decay**ages
        trend = smoothed((history * weights).sum(axis=2) / weights.sum(axis=2) / spread)
        lasting = settings.history_weight * (trend[:, 0] + settings.history_record_weight * trend[:, 1])  # (25)
        scores = (1 - settings.score_step) * self.scores + settings.score_step * (instant + lasting)  # (26)
        return Scores(
            np.where(used, np.maximum(scores, settings.min_score), self.scores),  # (27)
            np.where(used[:, None, None], history, self.history),
            self.uses + used,
        )


def _spread(history: Floats, known: NDArray[np.bool_]) -> Floats:
    """The divisor of equation (22). Changes that have all been alike are measured by their own size."""
    count = known.sum(axis=2)
    mean = history.sum(axis=2) / count
    deviation = np.sqrt((known * (history - mean[..., None]) ** 2).sum(axis=2) / count)
    spread: Floats = np.where(deviation > _TINY, deviation, np.abs(mean)) + _TINY
    return spread


def _instant(settings: ScoreSettings, changes: Floats, smooth: Floats, accepted: bool) -> Floats:
    """Equation (24)."""
    gain, record = smooth.T
    best = settings.best_gain_weight * gain + settings.best_record_weight * record
    other = (settings.accepted_weight if accepted else settings.rejected_weight) * np.abs(gain)
    other = np.where(changes[:, 0] > 0, settings.better_weight * gain, other)
    return np.asarray(np.where(changes[:, 1] > 0, best, other))
