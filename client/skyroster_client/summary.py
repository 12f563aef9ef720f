"""The figures on data, delivery, cloud and areas that both the command line and the report lead with."""

import math
import statistics
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from skyroster import Scenario
from skyroster.io.footprints import covered_shares
from skyroster.io.outcomes import Look, Outcomes
from skyroster_client.wording import counted, duration, gigabits


class Figure(NamedTuple):
    """`number`, `noun` and the `notes` read as one phrase."""

    label: str
    number: str
    noun: str
    notes: Sequence[str] = ()


def has_figures(scenario: Scenario) -> bool:
    """Whether the plan is worth working through for them."""
    has_storage = any(satellite.storage for satellite in scenario.satellites)
    return has_storage or any(request.cloud or request.strip for request in scenario.requests)


def figures(outcomes: Outcomes) -> Iterator[Figure]:
    """Only those that the scenario gives a meaning."""
    images = [look for look in outcomes.looks if look.status != "failed"]
    if any(satellite.storage for satellite in outcomes.scenario.satellites):
        stored = [look for look in outcomes.looks if look.data_gbit and look.start >= outcomes.scenario.horizon.start]
        yield _data(outcomes, stored)
        kept = [look for look in stored if look.status != "failed"]
        waits_s = [(look.delivered - look.end).total_seconds() for look in kept if look.delivered]
        yield from delivery(waits_s, undelivered=len(kept) - len(waits_s))
    if covers := [look.cloud for look in images if look.cloud is not None]:
        clear = len(covers) - math.fsum(covers)
        number = f"{clear:,.0f}" if len(covers) >= 100 else f"{clear:.1f}"
        yield Figure("Clear", number, "images expected", [f"of {len(covers):,} with a forecast"])
    if shares := area_shares(outcomes).values():
        whole, untouched = sum(share == 1 for share in shares), sum(share == 0 for share in shares)
        rest = {"in part": len(shares) - whole - untouched, "not at all": untouched}
        notes = [f"{count:,} {how}" for how, count in rest.items() if count]
        yield Figure("Areas", f"{whole:,}", f"of {len(shares):,} wholly covered", notes)


def _data(outcomes: Outcomes, stored: Sequence[Look]) -> Figure:
    taken = math.fsum(look.data_gbit or 0 for look in stored)
    sent = math.fsum(contact.data_gbit or 0 for contact in outcomes.contacts)
    at_first = math.fsum(each.storage.initial_gbit for each in outcomes.scenario.satellites if each.storage)
    notes = [
        *([f"{gigabits(at_first)} held at first"] if at_first else []),
        f"{gigabits(sent)} sent in {counted(len(outcomes.contacts), 'contact')}",
        f"{gigabits(max(0, at_first + taken - sent))} left on board",
    ]
    return Figure("Data", gigabits(taken), "taken", notes)


def delivery(waits_s: Sequence[float], undelivered: int = 0) -> Iterator[Figure]:
    """A wait runs from a look's end until its last bit is down."""
    notes = [f"{counted(undelivered, 'image')} not down by the end"] if undelivered else []
    if waits_s:
        notes.insert(0, f"{duration(max(waits_s))} at worst")
        yield Figure("Delivery", duration(statistics.median(waits_s)), "at the median", notes)
    elif undelivered:
        yield Figure("Delivery", "none", "", notes)


def area_shares(outcomes: Outcomes) -> dict[str, float]:
    return covered_shares(outcomes.scenario, outcomes.earned)
