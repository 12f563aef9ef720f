"""Every sequence of looks that one satellite has the time for, with its stereo sets whole (rules 4 and 9)."""

import numpy as np

from brute.looks import Track, View, angle_deg, slews_from_nadir_s, slews_s, view

_MOST = 300_000


class Sequences:
    """`rows` has a row for each sequence: the numbers of its looks in `looks`, then -1 to fill it up."""

    def __init__(self, scenario, satellite):
        self._requests, self._step_s = scenario.requests, scenario.horizon.step_s
        track = Track(scenario.horizon, satellite)
        ways = [(k, backwards) for k, each in enumerate(self._requests) for backwards in range(2 if each.strip else 1)]
        seen = [view(scenario.horizon, track, satellite, self._requests[k], backwards) for k, backwards in ways]
        self.looks = View(*map(np.concatenate, zip(*seen, strict=True)))
        self.request, self.backwards = np.repeat(ways, [len(each.starts) for each in seen], axis=0).T
        # The last row is for a turn from nadir, so that -1 stands for "no look before".
        self._slews_s = np.vstack(
            [slews_s(satellite, self.looks, self.looks), slews_from_nadir_s(satellite, self.looks)]
        )
        self._needed = np.array([each.stereo.views if each.stereo else 1 for each in self._requests])
        rows = self._all()
        counts = self._holds(rows).sum(axis=1)
        self.rows = rows[((counts == 0) | (counts == self._needed)).all(axis=1)]

    def each(self, of_looks, absent):
        """A number for each look, laid out as `rows` is."""
        return np.append(of_looks, absent)[self.rows]

    def slews_s(self):
        before = np.column_stack([np.full(len(self.rows), -1), self.rows[:, :-1]])
        return np.pad(self._slews_s, [(0, 0), (0, 1)])[before, self.rows]

    def by_request(self, of_looks):
        """For each sequence and request, the least of a number over its looks; infinity if it has none."""
        return np.where(self._holds(self.rows), self.each(of_looks, np.inf)[..., None], np.inf).min(axis=1)

    def _holds(self, rows):
        return np.append(self.request, -1)[rows][..., None] == np.arange(len(self._requests))

    def _all(self):
        starts = self.looks.starts
        follows = self._slews_s <= (starts - np.append(self.looks.ends, 0)[:, None]) * self._step_s
        converges, is_near = self._stereo_pairs()
        layers = [np.full((1, 1), -1)]
        while len(rows := layers[-1]):
            allowed = follows[rows[:, -1]] & (self._holds(rows).sum(axis=1) < self._needed)[:, self.request]
            is_last_view = np.ones_like(allowed)
            for earlier in rows.T[:0:-1]:
                same = self.request[earlier, None] == self.request
                allowed &= ~same | (is_near[earlier] & (converges[earlier] | ~is_last_view))
                is_last_view &= ~same
            row, look = np.nonzero(allowed)
            assert len(row) <= _MOST, "too many sequences for brute force: use a coarser grid or fewer requests"
            layers.append(np.column_stack([rows[row], look]))
        width = len(layers)
        return np.vstack(
            [np.pad(rows[:, 1:], [(0, 0), (0, width - rows.shape[1])], constant_values=-1) for rows in layers]
        )

    def _stereo_pairs(self):
        """Whether each look may be the next view after another, and whether it may be any later view."""
        ranges = [
            (r.stereo.min_convergence_deg, r.stereo.max_convergence_deg) if r.stereo else (0, 0) for r in self._requests
        ]
        least, most = np.array(ranges)[self.request].T
        angles = angle_deg(self.looks.skyward[:, None], self.looks.skyward)
        return (least <= angles) & (angles <= most), (
            self.looks.starts - self.looks.starts[:, None]
        ) * self._step_s <= 600
