"""A plan as one HTML page that works offline. Python gathers the figures; the scripts in assets/ draw them."""

from skyroster_client.report.page import write_report

__all__ = ["write_report"]
