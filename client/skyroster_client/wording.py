"""How the summary and the report put a plan's figures into words."""

import math

from skyroster import Plan
from skyroster.model.faults import counted

__all__ = [
    "REASONS",
    "amount",
    "at_most",
    "counted",
    "duration",
    "gap_percent",
    "gigabits",
    "is_optimal",
    "share_percent",
]

REASONS = {"outcompeted": "outcompeted", "no_pair": "no pair", "not_visible": "not visible", "lost": "lost"}

_ROUNDING = 1e-9


def amount(value: float) -> str:
    """A value, whether values are near 1 or near ten million."""
    if 0 < abs(value) < 1:
        return f"{value:.4g}"
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.2f}".removesuffix(".00")


def at_most(bound: float) -> str:
    """A bound, rounded up to the digits that `amount` shows so that it stays true."""
    if bound <= 0:
        return "0"
    digits = 0 if bound >= 1e6 else 2 if bound >= 1 else 3 - math.floor(math.log10(bound))
    return amount(math.ceil(round(bound * 10.0**digits, 6)) / 10.0**digits)


def is_optimal(plan: Plan) -> bool:
    return plan.gap is not None and plan.gap <= _ROUNDING


def gap_percent(gap: float) -> str:
    """Rounded up, so that it never claims more than was proved."""
    digits = 1 if gap >= 0.01 else 2
    return f"{max(1, math.ceil(gap * 100 * 10**digits - _ROUNDING)) / 10**digits:g}%"


def share_percent(share: float) -> str:
    """It says 100% only of the whole, and 0% only of nothing."""
    return f"{min(99, max(1, round(share * 100))) if 0 < share < 1 else round(share * 100)}%"


def gigabits(size: float) -> str:
    return f"{size:,.0f} Gbit" if size >= 100 else f"{round(size, 3):.3g} Gbit"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours:,} h {minutes} min" if hours else f"{minutes} min"
