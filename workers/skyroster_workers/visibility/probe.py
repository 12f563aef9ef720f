"""The window scan with limits lifted, and the angles behind its verdicts."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import Indices, Table
from skyroster_workers.visibility import WINDOW, Geometry, angles
from skyroster_workers.visibility.scan import TARGET, scan


class View(NamedTuple):
    """A row of `angles.VIEW`."""

    time_s: float
    roll_deg: float
    pitch_deg: float
    off_nadir_deg: float
    sun_deg: float
    excess_deg: float


class Probe(Geometry):
    """Each method works for one satellite, whose orbit must be sound at the horizon's start."""

    def time_at(self, time_s: float) -> datetime:
        """To the nearest second of the horizon."""
        return self.scenario.horizon.start + timedelta(seconds=round(time_s))

    def own_times(self, requests: Indices) -> tuple[Indices, Indices]:
        """The first and last steps that their looks may touch."""
        return self._opens[requests], np.minimum(self._closes[requests], self.last_step)

    def runs(self, index: int, requests: Indices, *, lit: bool) -> Table:
        """Unbroken runs of steps within the pointing limits, and the Sun's if `lit`, whatever the other rules say."""
        trajectory, requests = self.trajectory(index), requests[np.argsort(self.sites.radial[requests, 2])]
        targets = np.zeros(len(requests), TARGET)
        targets["request"], targets["closes"] = requests, trajectory.last_step
        off_nadir = np.radians(self._max_off_nadir_deg(index, requests))
        targets["sin_off_nadir"], targets["cos_off_nadir"] = np.sin(off_nadir), np.cos(off_nadir)
        satellite = self.scenario.satellites[index]
        limits = self._limits(
            satellite if lit else satellite.model_copy(update={"min_sun_elevation_deg": None}), trajectory
        )
        found = scan(trajectory.track, self._sun, self.sites, limits, targets)
        runs = np.empty(len(found), WINDOW)
        runs["satellite"] = index
        runs["request"], runs["first"], runs["last"] = found.T
        return runs

    def best_views(self, index: int, windows: Table) -> Table:
        views = np.zeros(len(windows), angles.VIEW)
        angles.best_views(self.trajectory(index).track, self._sun, self.sites, float(self.step_s), windows, views)
        return views

    def highest_sun(self, runs: Table) -> Table:
        views = np.zeros(len(runs), angles.VIEW)
        angles.highest_sun(self._sun, self.sites, float(self.step_s), runs, views)
        return views

    def nearest_misses(self, index: int, requests: Indices) -> Table:
        trajectory, pointing = self.trajectory(index), self.scenario.satellites[index].pointing
        flight = angles.Flight(
            trajectory.track, float(trajectory.last_step * self.step_s), trajectory.ground_rad_s, trajectory.highest_km
        )
        roll, pitch = (
            90.0 if limit is None else float(limit) for limit in (pointing.max_roll_deg, pointing.max_pitch_deg)
        )
        cone = angles.Cone(roll, pitch, float(pointing.min_off_nadir_deg or -90))
        views = np.zeros(len(requests), angles.VIEW)
        angles.nearest_misses(flight, self.sites, cone, requests, self._max_off_nadir_deg(index, requests), views)
        return views

    def _max_off_nadir_deg(self, index: int, requests: Indices) -> Floats:
        limit = self.scenario.satellites[index].pointing.max_off_nadir_deg
        return np.asarray(np.minimum(self._off_nadir_deg[requests], 90.0 if limit is None else limit))
