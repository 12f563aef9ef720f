"""Judges a plan from the orbits alone. It shares no window, table or kernel with the search."""

from skyroster.check.battery import ChargeCurve, charge_curves
from skyroster.check.timeline import Attitudes, attitudes
from skyroster.check.value import audit
from skyroster.check.verdict import Verdict, check

__all__ = ["Attitudes", "ChargeCurve", "Verdict", "attitudes", "audit", "charge_curves", "check"]
