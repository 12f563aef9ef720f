"""The fields of total cloud cover in GRIB2 files, and the time from which each holds."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.io.cloud.grib import DAMAGED, Section, Sections, read_fields
from skyroster.io.cloud.grids import Grid
from skyroster.io.cloud.packing import values
from skyroster.model.faults import counted, sentence
from skyroster.model.times import in_utc

# Discipline, category and number. Numbers from 192 up mean something else at each centre.
_TOTAL_CLOUD_PERCENT, _ECMWF_TOTAL_CLOUD = (0, 6, 1), (0, 6, 192)
_ECMWF = 98
# The ground, the top of the atmosphere, the whole of it, sea level, NCEP's single layer, and none.
_WHOLE_SKY = {1, 8, 10, 101, 200, 255}
# Product templates: one forecast, a member of an ensemble, or its mean; then each of those over a period.
_MEMBERS, _DERIVED = (1, 11), (2, 12)
_PERIOD_END_AT = {0: None, 1: None, 2: None, 8: 35, 11: 38, 12: 37}
_UNITS_S = {0: 60, 1: 3600, 2: 86_400, 10: 3 * 3600, 11: 6 * 3600, 12: 12 * 3600, 13: 1}
_OVERSHOOT = 0.1  # Packing and regridding leave values slightly outside their range.


@dataclass(frozen=True)
class Field:
    path: StrPath
    sections: Sections
    grid: Grid
    cell_km: float
    run: datetime
    """When the forecast was started."""
    start: datetime
    end: datetime
    """After `start` only for an average over a period."""
    member: int | None
    overcast: float
    """The value that means a cover of 1."""

    @property
    def grid_key(self) -> bytes:
        return bytes(self.sections[3].data)

    def covers(self) -> Floats:
        """From 0 to 1, or NaN. A last NaN is for the places outside the grid."""
        with naming(self.path):
            found = np.append(values(self.sections) / self.overcast, np.nan)
        return np.where(np.abs(found - 0.5) <= 0.5 + _OVERSHOOT, found.clip(0, 1), np.nan)


@contextlib.contextmanager
def naming(path: StrPath) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except ValueError as error:
        raise InputError(sentence(f"{path}: {error}")) from None


def read_forecast(paths: Sequence[StrPath]) -> list[Field]:
    """In the order given. An average is left out if its period also has a field for one instant, on its grid."""
    fields = [field for path in paths for field in _cloud_fields(path)]
    times: dict[bytes, set[tuple[datetime, datetime]]] = {}
    for field in fields:
        times.setdefault(field.grid_key, set()).add((field.start, field.end))
    kept = []
    for field in fields:
        inside = [(start, end) for start, end in times[field.grid_key] if field.start < end <= field.end]
        if not any(start == end for start, end in inside):
            # Averages often run from one start to ever later ends. Each then holds from the end of the one before.
            kept.append(replace(field, start=max([field.start, *(end for _, end in inside if end < field.end)])))
    return kept


def _cloud_fields(path: StrPath) -> list[Field]:
    with naming(path):
        found = [_as_cloud(path, sections) for sections in read_fields(path)]
        if not any(found):
            raise ValueError(
                f"it has {counted(len(found), 'field')}, but no total cloud cover of the whole sky. "
                "Get the parameter tcc, CLCT, or TCDC for the entire atmosphere"
            )
    return [field for field in found if field]


def _as_cloud(path: StrPath, field: Sections) -> Field | None:
    origin, product = field[1], field[4]
    parameter = field[0].unsigned(7), product.unsigned(10), product.unsigned(11)
    is_share = parameter == _ECMWF_TOTAL_CLOUD and _ECMWF in (origin.unsigned(6, 2), origin.unsigned(8, 2))
    template = product.unsigned(8, 2)
    if not (is_share or parameter == _TOTAL_CLOUD_PERCENT) or template not in _PERIOD_END_AT:
        return None
    end_at = _PERIOD_END_AT[template]
    is_layer = not {product.unsigned(23), product.unsigned(29)} <= _WHOLE_SKY
    # A spread or a maximum, say, and not a mean.
    is_statistic = (template in _DERIVED and product.unsigned(35) > 1) or (
        end_at and product.unsigned(end_at + 12) != 0
    )
    if is_layer or is_statistic:
        return None
    try:
        run = _time(origin, 13)
        start = in_utc(run + timedelta(seconds=product.signed(19) * _UNITS_S[product.unsigned(18)]))
        end = max(start, _time(product, end_at)) if end_at else start
    except (ValueError, KeyError, OverflowError):
        raise ValueError(f"its times cannot be read: {DAMAGED}") from None
    member = product.unsigned(35, 2) if template in _MEMBERS else None
    grid = Grid(field[3])
    return Field(path, field, grid, grid.cell_km, run, start, end, member, 1 if is_share else 100)


def _time(section: Section, octet: int) -> datetime:
    month, day, hour, minute, second = (section.unsigned(octet + at) for at in range(2, 7))
    return in_utc(datetime(section.unsigned(octet, 2), month, day, hour, minute, second, tzinfo=UTC))
