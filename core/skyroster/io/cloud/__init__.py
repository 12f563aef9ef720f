"""Cloud cover from GRIB2 forecasts."""

from skyroster.io.cloud.covers import add_cloud

__all__ = ["add_cloud"]
