"""How a replan differs from the plan before it."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import zip_longest

from skyroster import Contact, Observation, Plan
from skyroster.model.plan import Change, Changes

_NEAR = timedelta(seconds=60)
"""A new look that comes this close to an old one's time, on its satellite, is taken to have displaced it."""
_MOST_NAMED = 3


def _identity(look: Observation) -> tuple[str, str, datetime, bool]:
    return look.request_id, look.satellite_id, look.start, look.reversed


def _by_request(looks: Iterable[Observation], others: Iterable[Observation]) -> dict[str, list[Observation]]:
    """The looks that `others` lack, in order of time."""
    known, grouped = set(map(_identity, others)), defaultdict(list)
    for look in sorted(looks, key=lambda look: look.start):
        if _identity(look) not in known:
            grouped[look.request_id].append(look)
    return dict(grouped)


def changes(before: Plan, looks: Sequence[Observation], contacts: Sequence[Contact]) -> Changes:
    gone, new = _by_request(before.observations, looks), _by_request(looks, before.observations)
    newcomers = defaultdict(list)
    for look in sorted((look for own in new.values() for look in own), key=lambda look: look.start):
        newcomers[look.satellite_id].append(look)

    def displacing(old: Observation) -> tuple[str, ...]:
        own = newcomers[old.satellite_id]
        first, end = (
            bisect.bisect(own, old.start - _NEAR, key=lambda look: look.end),
            bisect.bisect(own, old.end + _NEAR, key=lambda look: look.start),
        )
        near = sorted(own[first:end], key=lambda look: abs(look.start - old.start))
        return tuple(dict.fromkeys(look.request_id for look in near if look.request_id != old.request_id))[:_MOST_NAMED]

    listed = [
        Change(
            request_id=id_,
            old_satellite_id=old.satellite_id if old else None,
            old_start=old.start if old else None,
            new_satellite_id=fresh.satellite_id if fresh else None,
            new_start=fresh.start if fresh else None,
            displaced_by=displacing(old) if old else (),
        )
        for id_ in gone | new
        for old, fresh in zip_longest(gone.get(id_, ()), new.get(id_, ()))
    ]
    old_contacts, new_contacts = set(before.contacts), set(contacts)
    return Changes(
        added=tuple(id_ for id_ in new if id_ not in gone),
        dropped=tuple(id_ for id_ in gone if len(new.get(id_, ())) < len(gone[id_])),
        moved=tuple(id_ for id_ in new if 0 < len(gone.get(id_, ())) <= len(new[id_])),
        looks=tuple(sorted(listed, key=lambda change: str(change.old_start or change.new_start))),
        contacts_added=tuple(contact for contact in contacts if contact not in old_contacts),
        contacts_dropped=tuple(contact for contact in before.contacts if contact not in new_contacts),
    )
