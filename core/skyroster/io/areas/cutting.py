"""The strip requests of each area: their ids, durations and values, and the limit on their number."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from skyroster.errors import InputError
from skyroster.io.areas.tracks import Fleet
from skyroster.io.crs import Geometry
from skyroster.model.faults import counted, listing, refusal, sentence
from skyroster.model.limits import MAX_REQUESTS, MAX_STRIP_KM, MIN_VALUE
from skyroster.model.scenario import Horizon, Request, Satellite

if TYPE_CHECKING:
    from skyroster.io.areas.lanes import Cut
    from skyroster.io.areas.outline import Outline


@dataclass(frozen=True)
class Area:
    request: Request
    """What the strips inherit. Its position and duration are not used."""
    geometry: Geometry
    place: str
    """The file and the feature, for messages."""


@dataclass(frozen=True)
class Cutting:
    swath_km: float
    scan_km_s: float = 7
    """By default, about the speed of a low satellite over the ground."""
    max_strip_km: float | None = None
    """By default, what the fleet's pointing limits leave room for."""

    def __post_init__(self) -> None:
        for flag, given, least, most, unit in (
            ("--swath", self.swath_km, 0.05, 1000, "km"),
            ("--scan-rate", self.scan_km_s, 0.01, 1000, "km/s"),
            ("--max-strip", self.max_strip_km, 1, MAX_STRIP_KM, "km"),
        ):
            if given is not None and not least <= given <= most:
                raise InputError(f"{flag} must be from {least:g} to {most:g} {unit}, not {given:g}.")


def cut_areas(
    areas: Sequence[Area], cutting: Cutting, satellites: Sequence[Satellite], horizon: Horizon, room: int = MAX_REQUESTS
) -> tuple[list[list[Request]], list[str]]:
    """The strips of each area, at most `room` in all, and warnings."""
    if not areas:
        return [], []
    from skyroster.io.areas.lanes import Size, cuts

    outlines = _outlines(areas)
    fleet = Fleet(satellites, horizon)
    tracks = [fleet.tracks(area.request) for area in areas]
    sizes = [Size(cutting.swath_km, cutting.max_strip_km or each.longest_km(cutting.scan_km_s)) for each in tracks]
    fewest = [size.fewest_strips(outline) for size, outline in zip(sizes, outlines, strict=True)]
    if sum(fewest) > room:
        raise _too_many(areas, fewest, room)

    found: list[list[Cut]] = []
    left = room
    for outline, each, size in zip(outlines, tracks, sizes, strict=True):
        found.append(list(islice(cuts(outline, each.heading_deg, size), left + 1)))
        left -= len(found[-1])
        if left < 0:
            raise _too_many(areas, [*map(len, found), *fewest[len(found) :]], room)

    groups = _groups(areas)
    strips = [list(_requests(*row, cutting)) for row in zip(areas, groups, found, strict=True)]
    notes = []
    if crossing := [area.place for area, outline in zip(areas, outlines, strict=True) if outline.shortened]:
        notes.append(
            f"An edge that spans over 180° of longitude is taken the short way round: {listing(crossing, 3)}. "
            "If the long way is meant, add a point in its middle."
        )
    polar = [
        f"{group} ({counted(beyond, 'strip')})"
        for group, its, each in zip(groups, found, tracks, strict=True)
        if (beyond := sum(max(abs(cut.lat_deg), abs(cut.to_lat_deg)) > each.reach_deg for cut in its))
    ]
    if polar:
        notes.append(f"Nearer a pole than any satellite that may serve can point: {listing(polar)}.")
    return strips, notes


def _outlines(areas: Sequence[Area]) -> list["Outline"]:
    from skyroster.io.areas.outline import read_outline

    outlines, faults = [], []
    for area in areas:
        try:
            if area.request.look_count > 1:
                kind = "stereo" if area.request.stereo else "by two payloads at once"
                raise ValueError(f"a line or polygon cannot be imaged {kind}. Ask for one look at it")
            outlines.append(read_outline(area.geometry))
        except ValueError as error:
            faults.append(sentence(f"{area.place}: {error}"))
    if faults:
        raise InputError(faults[0]) if len(faults) == 1 else refusal("The areas", faults)
    return outlines


def _too_many(areas: Sequence[Area], counts: Sequence[int], room: int) -> InputError:
    most = max(counts)
    among = f", and all the areas at least {sum(counts):,}" if len(areas) > 1 else ""
    return InputError(
        f"{areas[counts.index(most)].place}: it needs at least {counted(most, 'strip')}{among}, but the limit on "
        f"requests leaves room for {room:,}. Give a wider --swath or a longer --max-strip, or plan it in parts."
    )


def _groups(areas: Sequence[Area]) -> list[str]:
    """Two areas share a group only if they say so, and not because they have the same name."""
    requests = [area.request for area in areas]
    names = Counter(request.name for request in requests)
    return [each.group or (names[each.name] == 1 and each.name) or each.id for each in requests]


def _requests(area: Area, group: str, cuts: Sequence["Cut"], cutting: Cutting) -> Iterator[Request]:
    whole = area.request
    inherited = {name: getattr(whole, name) for name in whole.model_dump(exclude_defaults=True)}
    ground_km2 = sum(cut.ground_km2 for cut in cuts)
    for number, cut in enumerate(cuts, 1):
        own = {
            "id": f"{whole.id}/{number}",
            "group": group,
            "lat_deg": cut.lat_deg,
            "lon_deg": cut.lon_deg,
            "strip": {"to_lat_deg": cut.to_lat_deg, "to_lon_deg": cut.to_lon_deg, "width_km": cutting.swath_km},
            "value": max(MIN_VALUE, whole.value * (cut.ground_km2 / ground_km2)),
            "duration_s": max(0.01, round(cut.length_km / cutting.scan_km_s, 2)),
        }
        yield Request.from_dict(inherited | own, area.place)
