"""Judges a plan from the orbits alone. It shares no window, table or kernel with the search.

`survey` judges each satellite by itself, and can be spread over workers. `verdict` judges what crosses satellites.
"""

from skyroster.check.battery import ChargeCurve, charge_curves
from skyroster.check.data import StorageCurve, storage_curves
from skyroster.check.draft import Draft, Looks
from skyroster.check.filling import observations
from skyroster.check.surveys import Attitudes, Findings, Survey, attitudes, survey
from skyroster.check.value import earnings
from skyroster.check.verdicts import Verdict, check, verdict

__all__ = [
    "Attitudes",
    "ChargeCurve",
    "Draft",
    "Findings",
    "Looks",
    "StorageCurve",
    "Survey",
    "Verdict",
    "attitudes",
    "charge_curves",
    "check",
    "earnings",
    "observations",
    "storage_curves",
    "survey",
    "verdict",
]
