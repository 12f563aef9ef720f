"""Cases of `aeossp_standard`, a benchmark of AstroReason-Bench."""

from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ConfigDict

from skyroster.errors import InputError
from skyroster.files import StrPath, read_text
from skyroster.model.base import Model, Time
from skyroster.model.scenario import Scenario

# The benchmark's verifier uses slightly different frames, and voids a whole plan for one violation.
OFF_NADIR_MARGIN_DEG = 0.003
SLEW_MARGIN_S = 0.002

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MAX_DEPTH = 20


class _Part(Model):
    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)


class _Mission(_Part):
    case_id: str | None = None
    horizon_start: Time
    horizon_end: Time
    action_time_step_s: int


class _Sensor(_Part):
    sensor_type: str


class _Attitude(_Part):
    max_slew_velocity_deg_per_s: float
    max_slew_acceleration_deg_per_s2: float
    settling_time_s: float
    max_off_nadir_deg: float


class _Resources(_Part):
    battery_capacity_wh: float
    initial_battery_wh: float
    idle_power_w: float
    imaging_power_w: float
    slew_power_w: float
    sunlit_charge_power_w: float


class _Satellite(_Part):
    satellite_id: str
    tle_line1: str
    tle_line2: str
    sensor: _Sensor
    attitude_model: _Attitude
    resource_model: _Resources


class _Task(_Part):
    task_id: str
    name: str | None = None
    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0
    release_time: Time
    due_time: Time
    required_duration_s: float
    required_sensor_type: str
    weight: float


class _MissionFile(_Part):
    mission: _Mission


class _SatellitesFile(_Part):
    satellites: tuple[_Satellite, ...]


class _TasksFile(_Part):
    tasks: tuple[_Task, ...]


_File = TypeVar("_File", bound=_Part)


def read_case(folder: StrPath) -> Scenario:
    """A case as a scenario, with the verifier's margins taken off its pointing limits and added to its slews."""
    if not Path(folder).is_dir():
        raise InputError(f"{folder}: no such folder. Name the one with mission.yaml, satellites.yaml and tasks.yaml.")
    mission = _load(Path(folder, "mission.yaml"), _MissionFile).mission
    data = {
        "name": mission.case_id,
        "horizon": {"start": mission.horizon_start, "end": mission.horizon_end, "step_s": mission.action_time_step_s},
        "satellites": list(map(_satellite, _load(Path(folder, "satellites.yaml"), _SatellitesFile).satellites)),
        "requests": list(map(_request, _load(Path(folder, "tasks.yaml"), _TasksFile).tasks)),
    }
    return Scenario.from_dict(data, str(folder))


def _load(path: Path, model: type[_File]) -> _File:
    text = read_text(path)
    try:
        # The C loader recurses without a limit, so the depth is measured first.
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise ValueError("nested far too deeply")
        data = yaml.load(text, _LOADER)
    except Exception as error:  # PyYAML lets errors of many types out of its converters.
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())[:300]}") from None
    return model.from_dict(data, str(path))


def _satellite(satellite: _Satellite) -> dict[str, Any]:
    attitude, resources = satellite.attitude_model, satellite.resource_model
    return {
        "id": satellite.satellite_id,
        "payload": satellite.sensor.sensor_type,
        "orbit": {"tle": {"line1": satellite.tle_line1, "line2": satellite.tle_line2}},
        "pointing": {"max_off_nadir_deg": round(attitude.max_off_nadir_deg - OFF_NADIR_MARGIN_DEG, 9)},
        "slew": {
            "trapezoid": {
                "rate_deg_s": attitude.max_slew_velocity_deg_per_s,
                "accel_deg_s2": attitude.max_slew_acceleration_deg_per_s2,
                "settle_s": round(attitude.settling_time_s + SLEW_MARGIN_S, 9),
            }
        },
        "battery": {
            "capacity_wh": resources.battery_capacity_wh,
            "initial_wh": resources.initial_battery_wh,
            "idle_w": resources.idle_power_w,
            "imaging_w": resources.imaging_power_w,
            "slew_w": resources.slew_power_w,
            "charge_w": resources.sunlit_charge_power_w,
        },
    }


def _request(task: _Task) -> dict[str, Any]:
    return {
        "id": task.task_id,
        "name": task.name,
        "lat_deg": task.latitude_deg,
        "lon_deg": task.longitude_deg,
        "alt_m": task.altitude_m,
        "value": task.weight,
        "duration_s": task.required_duration_s,
        "looks": [task.required_sensor_type],
        "earliest": task.release_time,
        "latest": task.due_time,
    }
