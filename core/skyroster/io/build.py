"""A scenario from files of orbits, targets and stations, with defaults for all that they leave out."""

import logging
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, TypeVar

from skyroster.astro.health import orbit_warnings
from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.io import fleet, roles
from skyroster.io.cloud import add_cloud
from skyroster.io.handover import start_after, still_wanted
from skyroster.io.mismatches import mismatches
from skyroster.io.orders import requests_of
from skyroster.io.picking import Names, picked
from skyroster.io.recipe import Recipe
from skyroster.io.source import Choice, Source
from skyroster.io.stations import Stations, read_bookings, with_bookings
from skyroster.io.targets import Order, Targets
from skyroster.model.delivery import delivery_warnings
from skyroster.model.scenario import Horizon, Satellite, Scenario, Station

_T = TypeVar("_T")
_Files = StrPath | Sequence[StrPath]


def build_scenario(
    orbits: _Files | Mapping[str, _Files] | None = None, targets: _Files | None = None, **options: Any
) -> Scenario:
    """Build a scenario as `skyroster scenario` does. `orbits` is one or more files, or those of each payload.

    Each of the command's flags is a keyword, such as `hours=12`, `stations="sites.csv"` or `max_off_nadir={"sar": 50}`.
    `after` is a scenario and its plan, or their files. Bad files raise InputError. What the command would warn of is
    issued as a UserWarning, and which column was read as what is logged at the level INFO.
    """
    builder = Builder(Recipe.of({"orbits": orbits, "targets": targets, **options}))
    scenario = builder.build()
    for note in builder.notes:
        logging.getLogger("skyroster").info(note)
    for warning in builder.warnings:
        warnings.warn(warning, stacklevel=2)
    return scenario


@dataclass
class Builder:
    recipe: Recipe
    notes: list[str] = field(default_factory=list)
    """Which column was read as what."""
    warnings: list[str] = field(default_factory=list)
    _errors: list[str] = field(default_factory=list)
    _sources: list[Source] = field(default_factory=list)

    def build(self) -> Scenario:
        """The faults of all the files are raised together."""
        recipe = self.recipe
        recipe.check()
        satellites, names = self._satellites()
        horizon = self._horizon(satellites)
        orders = self._orders(horizon, names)
        stations = self._stations(names)
        if errors := self._errors or [f"--column: {each}" for each in roles.unapplied(recipe.column, self._sources)]:
            raise InputError("\n".join(dict.fromkeys(errors)))

        requests = self._warned(requests_of(orders, recipe.cutting, satellites, horizon))
        if recipe.cloud:
            requests = self._warned(add_cloud(requests, recipe.cloud, horizon))
        if recipe.cloud or any(request.cloud for request in requests):
            satellites = [fleet.under_cloud(satellite) for satellite in satellites]
        pairing = dict(self._kept.pairing if self._kept else {}) | (
            {} if recipe.max_gap is None else {"max_gap_s": recipe.max_gap}
        )
        data = {"name": recipe.name, "horizon": horizon, "pairing": pairing}
        scenario = Scenario.from_dict(data | {"satellites": satellites, "stations": stations, "requests": requests})
        if recipe.after:
            scenario = self._warned(start_after(scenario, recipe.after.scenario, recipe.after.plan))
        self.warnings += [*orbit_warnings(scenario), *delivery_warnings(scenario), *mismatches(scenario, recipe)]
        return scenario

    @property
    def _kept(self) -> Scenario | None:
        """The old scenario, if its fleet, stations and rules carry on for want of files of orbits."""
        return self.recipe.after.scenario if self.recipe.after and not self.recipe.orbits else None

    def _read(
        self, path: StrPath, read: Callable[[Source], list[_T]], *own: Choice, sheet: str | None = None
    ) -> list[_T]:
        """What a file holds, or nothing if it is faulty. Its `own` choices must name columns of this very file."""
        try:
            source = Source(path, self.recipe.encoding, sheet, [*self.recipe.column, *own])
            found = read(source)
            for fault in roles.unapplied(own, [source]):
                raise source.error(fault)
        except InputError as error:
            self._errors.append(str(error))
            return []
        self._sources.append(source)
        self.notes += source.notes
        self.warnings += source.warnings
        return found

    def _warned(self, result: tuple[_T, list[str]]) -> _T:
        self.warnings += result[1]
        return result[0]

    def _satellites(self) -> tuple[list[Satellite], Names | None]:
        recipe, found = self.recipe, list(self._kept.satellites if self._kept else ())
        for payload, path in recipe.orbits:
            label = payload or recipe.payload
            found += self._read(
                path, partial(fleet.read_satellites, payload=label, equipment=recipe.equipment, epoch=recipe.start)
            )
        if self._errors:
            return [], None
        satellites = self._warned(fleet.distinct(picked(found, recipe.only, "--only", "satellite")))
        ids = {satellite.id for satellite in satellites}
        left_out = [each for each in found if each.id not in ids]
        return satellites, Names("satellite", satellites + left_out, satellites)

    def _horizon(self, satellites: list[Satellite]) -> Horizon:
        recipe, newest = self.recipe, max(map(fleet.epoch_of, satellites), default=0)
        usual = (
            recipe.after.scenario.horizon.end
            if recipe.after
            else datetime.fromtimestamp((newest // 3600 + 1) * 3600, UTC)
        )
        start = recipe.start or usual
        step_s = self._kept.horizon.step_s if self._kept and recipe.step is None else recipe.step
        span = {"start": start, "end": start + timedelta(hours=recipe.hours), "step_s": step_s}
        return Horizon.from_dict(span, "scenario: horizon")

    def _orders(self, horizon: Horizon, satellites: Names | None) -> list[Order]:
        recipe = self.recipe
        targets = Targets(recipe.target_defaults, horizon.start, satellites, wants_shapes=recipe.cutting is not None)
        own = [Choice("value", recipe.value_column.strip())] if recipe.value_column else []
        paths = [path for path in recipe.targets if not (recipe.after and recipe.after.is_scenario(path))]
        orders = [order for path in paths for order in self._read(path, targets.read, *own, sheet=recipe.sheet)]
        if recipe.after and (not paths or len(paths) < len(recipe.targets)):
            old = still_wanted(recipe.after.scenario, horizon.start, {order.request.id for order in orders})
            fresh = {"cloud": ()} if recipe.cloud else {}
            orders = [*(Order("--after", each.model_copy(update=fresh), None, None) for each in old), *orders]
        return orders

    def _stations(self, satellites: Names | None) -> list[Station]:
        recipe, reader = self.recipe, Stations(self.recipe.station_defaults)
        found = [station for path in recipe.stations for station in self._read(path, reader.read)]
        found += self._kept.stations if self._kept and not recipe.stations else ()
        if self._errors or satellites is None:
            return []
        stations = picked(found, recipe.only_stations, "--only-stations", "station")
        read = partial(read_bookings, stations=Names("station", found, stations), satellites=satellites)
        bookings = [booking for path in recipe.booked for booking in self._read(path, read)]
        return self._warned(with_bookings(stations, bookings)) if bookings else stations
