"""Picking satellites and stations by name or id."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any, TypeVar

from skyroster.errors import InputError
from skyroster.model.faults import listing, nearest, show
from skyroster.model.scenario import Satellite, Station

_Item = TypeVar("_Item", Satellite, Station)


def _matching(items: Sequence[_Item], pattern: str) -> list[_Item]:
    """By whole name or id, in any case. A * stands for any text."""
    pattern = pattern.casefold()

    def matches(label: str) -> bool:
        return label.casefold() == pattern or fnmatchcase(label.casefold(), pattern)

    return [item for item in items if matches(item.id) or matches(item.name or "")]


def picked(items: list[_Item], patterns: Sequence[str], flag: str, noun: str) -> list[_Item]:
    """All of them, if there is no pattern."""
    ids = set()
    for pattern in patterns:
        if not (found := _matching(items, pattern)):
            names = [item.name or item.id for item in items]
            meant = nearest(pattern, names, cutoff=0.8)
            fix = f"Did you mean {show(meant)}?" if meant else "Use * for any text, and a space between patterns."
            raise InputError(
                f"{flag} {show(pattern)} matches no {noun}'s whole name or id ({listing(names, 5)}). {fix}"
            )
        ids |= {item.id for item in found}
    return [item for item in items if not patterns or item.id in ids]


class Names:
    """Turns the names in a table into ids. Naming one that was read but not picked is no fault."""

    def __init__(self, noun: str, read: Sequence[_Item], kept: Sequence[_Item]) -> None:
        self._noun, self._kept = noun, {item.id for item in kept}
        self._labels = [label for item in read for label in (item.id, item.name) if label]
        self._known = {item.id: [item.id] for item in read}
        self._read: Sequence[Any] = read

    def meant_by(self, name: str) -> list[str]:
        """The ids of all that were read and match. Raises ValueError if none does."""
        if name not in self._known:
            self._known[name] = [
                item.id for item in _matching(self._read, name) or _matching(self._read, name.lstrip("0") or name)
            ]
        if not self._known[name]:
            meant = nearest(name, self._labels)
            fix = f"Did you mean {show(meant)}?" if meant else f"There are {listing(self._labels, 5)}"
            raise ValueError(f"no {self._noun} has the name or id {show(name)}. {fix}")
        return self._known[name]

    def ids(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys(id_ for name in names for id_ in self.meant_by(name) if id_ in self._kept))
