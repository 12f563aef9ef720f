"""Deciding which of a table's columns plays which role, and owning up to those that play none."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

from skyroster.io import parts, zones
from skyroster.io.columns import fits
from skyroster.io.headers import Column, Layout
from skyroster.io.parts import Parts
from skyroster.io.source import UNUSED, Choice, Source, flag
from skyroster.io.tables import Key, Table
from skyroster.io.unused import doubt
from skyroster.model.faults import listing, nearest, show

_TELLTALE_RANK = 99
_RANGES = {
    ("start", "end"): r"(\.\.|.*\d{4}.*?) ?(?:/(?=\d{4}-|\.\.)| to | - |[–~]) ?(\.\.|.*\d{4}.*)",
    ("min", "max"): r"(\d[\d.]*)°? ?(?:[-–~]|to) ?(\d[\d.]*)°?",
}


def assign(source: Source, table: Table, layout: Layout, without: Collection[str] = ()) -> dict[str, Parts]:
    """The columns of each role that has any. The roles `without` are given only if the user says so."""
    _split_ranges(table, layout)
    source.headers = list(table.header.values())
    found, set_aside = _chosen(source, table, layout)
    taken = set_aside | {key for each in found.values() for key in each.values()}
    sought = {role: column for role, column in layout.columns.items() if role not in found and role not in without}
    for role, key in _best(source, table, layout, sought, taken).items():
        found[role] = {"main": key}
        taken.add(key)
    parts.complete(table, layout.columns, found, [key for key in table.header if key not in taken])
    used = {key for each in found.values() for key in each.values()}
    filled = {key for row in table.rows for key in row.cells}
    unused = [key for key in table.header if key in filled and key not in used]
    possible = {role: column for role, column in layout.columns.items() if role in found or role in sought}
    for key in [key for key in unused if key not in set_aside][:200]:
        is_spare = layout.role(table.header[key]) in set(without) - found.keys()  # Such as a map's own latitude.
        if not is_spare and (reason := doubt(table, key, possible, found)):
            header = table.header[key]
            source.warn(f"the column {show(header)} is not used, but {reason}. If not, give {flag(UNUSED, header)}")
    _describe(source, table, layout, found, unused)
    return found


def _split_ranges(table: Table, layout: Layout) -> None:
    """A column of the likes of 25-40, or of a start/end, becomes two if each of them has a role."""
    for key, header in list(table.header.items())[:200]:
        for words, pattern in _RANGES.items():
            halves = [f"{word} {header}" for word in words]
            if not (all(map(layout.role, halves)) and table.mostly(key, partial(_ends, pattern))):
                continue
            del table.header[key], table.samples
            table.header |= {(key, half): half for half in halves}
            for row in table.rows:
                cell = row.cells.pop(key, None)
                ends = _ends(pattern, cell) or (cell, cell)  # Anything else is then refused as it stands.
                row.cells.update(
                    {(key, half): end for half, end in zip(halves, ends, strict=True) if end not in (None, "..")}
                )
            break


def _ends(pattern: str, cell: object) -> Sequence[object] | None:
    if isinstance(cell, list):
        return cell if len(cell) == 2 else None
    match = isinstance(cell, str) and re.fullmatch(pattern, cell[:200])
    return match.groups() if match else None


def _chosen(source: Source, table: Table, layout: Layout) -> tuple[dict[str, Parts], set[Key]]:
    by_header = {header.casefold(): key for key, header in reversed(table.header.items())}
    by_header |= {header: key for key, header in reversed(table.header.items())}
    chosen: dict[str, list[Key]] = {}
    for choice in source.choices:
        role = UNUSED if choice.role == UNUSED else layout.role(choice.role)
        for names in ([choice.header], choice.header.split("+")):
            keys = [by_header.get(name.strip(), by_header.get(name.strip().casefold())) for name in names]
            if role and None not in keys:
                chosen[role] = list(dict.fromkeys([*chosen.get(role, ()), *keys]))
                source.applied.add(choice)
                break
    set_aside, found = set(chosen.pop(UNUSED, ())), {}
    for role, keys in chosen.items():
        if (joined := parts.as_parts(table, keys, layout.columns[role])) is None:
            headers = listing([show(table.header[key]) for key in keys])
            raise source.error(f"the columns {headers} do not make one {role}. Give --column one of them")
        found[role] = joined
    return found, set_aside


def _best(
    source: Source, table: Table, layout: Layout, sought: Mapping[str, Column], taken: set[Key]
) -> dict[str, Key]:
    """The best matches are settled first. An empty column, or a mere part of a value, gives way to any other."""
    matches = {key: layout.matches(header) for key, header in table.header.items() if key not in taken}
    ranks = {}
    for role, column in sought.items():
        for key in matches:
            match = matches[key].get(role)
            if match and (match.sure or fits(table, key, column)):
                is_lesser = not table.samples[key] or parts.part_of(table, key, column) != "main"
                ranks[role, key] = is_lesser, match.rank
            elif column.telltale and table.mostly(key, column.telltale):
                ranks[role, key] = False, _TELLTALE_RANK
    best: dict[str, Key] = {}
    for (role, key), rank in sorted(ranks.items(), key=lambda item: item[1]):
        if role in best or key in best.values():
            continue
        best[role] = key
        rivals = [k for (r, k), other in ranks.items() if r == role and other == rank and k not in best.values()]
        if rivals and role != "name" and table.samples[key]:
            first, second = table.header[key], table.header[rivals[0]]
            fix = f"Choose with {flag(role, first)}" + (" or --value-column" if role == "value" else "")
            raise source.error(f"the columns {show(first)} and {show(second)} could both be {role}. {fix}")
    return best


def _describe(source: Source, table: Table, layout: Layout, found: dict[str, Parts], unused: list[Key]) -> None:
    """Say what was read as what, unless every header is its role's own name."""
    headers = {role: [table.header[key] for key in each.values()] for role, each in found.items()}
    plain = all(
        len(names) == 1 and names[0].lower() in (role, *layout.columns[role].aliases.split()[:1])
        for role, names in headers.items()
    )
    if unused or not plain:
        read = [f"{' + '.join(map(show, headers[role]))} as {role}" for role in layout.columns if role in headers]
        clauses = [f"read {', '.join(read)}"] if read else []
        clauses += [f"not used: {listing([show(table.header[key]) for key in unused], 30)}"] if unused else []
        source.notes.append(f"{source.path}: {'; '.join(clauses)}.")
    zone = next(filter(None, map(_foreign_zone, table.remarks)), None)
    if zone and any(layout.columns[role].is_time and "zone" not in each for role, each in found.items()):
        source.warn(f"a title or note says {show(zone)}, which is not used. Put the zone in each time's header")


def _foreign_zone(remark: str) -> str | None:
    zone = zones.zone_in(remark) or next(
        iter(re.findall(r"(?i)local time|ortszeit|heure locale|hora local|当地时间", remark)), None
    )
    return None if zone and zone.upper() in ("UTC", "GMT", "Z", "UT") else zone


def unapplied(choices: Iterable[Choice], sources: Sequence[Source]) -> Iterable[str]:
    """A sentence for each choice that names a column of none of these files."""
    headers = list(dict.fromkeys(header for source in sources for header in source.headers))
    for choice in choices:
        if not any(choice in source.applied for source in sources):
            meant = nearest(choice.header, headers)
            hint = f"Did you mean {show(meant)}?" if meant else f"There are {listing(list(map(show, headers)), 20)}."
            yield f"there is no column {show(choice.header)} to be {choice.role}. {hint}"
