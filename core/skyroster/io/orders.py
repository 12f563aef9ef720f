"""From orders to requests: areas are cut into strips, and an order that is repeated gets a request for each period."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from skyroster.errors import InputError
from skyroster.io.areas import Area, Cutting, cut_areas
from skyroster.io.targets import Order
from skyroster.model.faults import listing
from skyroster.model.limits import MAX_REQUESTS
from skyroster.model.scenario import Horizon, Request, Satellite

# Periods are counted from a fixed time, so that they stay put when the horizon rolls on. This one begins a Monday.
_ORIGIN = datetime(2001, 1, 1, tzinfo=UTC)


def requests_of(
    orders: Sequence[Order], cutting: Cutting | None, satellites: Sequence[Satellite], horizon: Horizon
) -> tuple[list[Request], list[str]]:
    """The requests, in the order of their rows, and warnings."""
    orders = _grouped(orders)
    counts = [len(_periods(order.request, order.every, horizon)) if order.every else 1 for order in orders]
    outside = [order.request.id for order, count in zip(orders, counts, strict=True) if not count]
    warnings = [f"Repeated only at times outside the horizon, and so left out: {listing(outside)}."] if outside else []
    wanted = [(order, count) for order, count in zip(orders, counts, strict=True) if count]
    if (points := sum(count for order, count in wanted if not order.shape)) > MAX_REQUESTS and max(counts) > 1:
        fix = "Give a longer --every, or fewer --hours"
        raise InputError(f"The repeats make {points:,} requests and the limit is {MAX_REQUESTS:,}. {fix}.")
    strips: list[list[Request]] = []
    if cutting and (areas := [Area(order.request, order.shape, order.place) for order, _ in wanted if order.shape]):
        room = (MAX_REQUESTS - points) // max(count for order, count in wanted if order.shape)
        strips, more = cut_areas(areas, cutting, satellites, horizon, room)
        warnings += more
    cuts, requests = iter(strips), []
    for order, _ in wanted:
        for request in next(cuts) if order.shape else [order.request]:
            requests += _repeats(request, order.every, horizon) if order.every else [request]
    return requests, warnings


def _grouped(orders: Sequence[Order]) -> list[Order]:
    """The repeats of an order are tied together by its name, or by its id if others share the name."""
    uses = Counter(order.request.name for order in orders)

    def grouped(request: Request) -> Request:
        group = request.group or (request.name if uses[request.name] == 1 else None) or request.id
        return request.model_copy(update={"group": group})

    return [order._replace(request=grouped(order.request)) if order.every else order for order in orders]


def _periods(request: Request, every: timedelta, horizon: Horizon) -> range:
    """The numbers of the periods that overlap both the horizon and the request's own times."""
    origin = request.earliest or _ORIGIN
    start = max(horizon.start, origin) if request.earliest else horizon.start
    end = min(horizon.end, request.latest or horizon.end, request.deliver_by or horizon.end)
    return range((start - origin) // every, -((origin - end) // every)) if start < end else range(0)


def _repeats(request: Request, every: timedelta, horizon: Horizon) -> list[Request]:
    """Each has an id made of the request's own and its period's start."""
    given, made = request.model_dump(exclude_defaults=True), []
    for number in _periods(request, every, horizon):
        start = (request.earliest or _ORIGIN) + number * every
        end = min(start + every, request.latest or start + every)
        own = {"id": f"{request.id}@{start:%Y%m%dT%H%MZ}", "earliest": start, "latest": end}
        made.append(Request.from_dict(given | own, "--every"))
    return made
