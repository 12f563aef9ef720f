"""An experiment's TOML file. See docs/paper/experiments.md."""

import tomllib
from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from skyroster import InputError
from skyroster.files import read_text
from skyroster.io.paper_cases import PAPER_CASES
from skyroster.model.base import Label, Model, Positive
from skyroster.model.faults import nearest, show
from skyroster.model.limits import MAX_TIME_LIMIT_S
from skyroster.model.options import AlgorithmName
from skyroster.model.plan import Settings

MAX_RUNS = 1_000_000

_READY = Path(__file__).parent / "specs"

Seed = Annotated[int, Field(ge=0, lt=2**63)]
Values = Annotated[tuple[bool | int | float | str, ...], Field(min_length=1)]


class ScenarioEntry(Model):
    """A scenario file, or one of the paper's cases drawn from `seed`."""

    name: Label | None = None
    file: Label | None = None
    paper: Label | None = None
    seed: Seed | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.paper is None):
            raise ValueError("give exactly one of file, paper")
        if self.file and self.seed is not None:
            raise ValueError("seed draws a paper case, and cannot go with file")
        return self


class Limits(Model):
    iterations: Annotated[int, Field(ge=1, lt=2**31)] | None = None
    time_limit_s: Annotated[Positive, Field(le=MAX_TIME_LIMIT_S)] | None = None


class AlgorithmEntry(Limits):
    """An algorithm with its settings, once for each combination of the values in `grid`."""

    algorithm: AlgorithmName
    name: Label | None = None
    group: Label | None = None
    settings: Settings = Field(default_factory=dict)
    grid: dict[str, Values] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _sets_nothing_twice(self) -> Self:
        if both := self.settings.keys() & self.grid.keys():
            raise ValueError(f"{min(both)} is in both settings and grid; keep one")
        return self


class Spec(Limits):
    """Its limits are for the algorithms that have none of their own."""

    title: Label | None = None
    scenarios: Annotated[tuple[ScenarioEntry, ...], Field(min_length=1)]
    algorithms: Annotated[tuple[AlgorithmEntry, ...], Field(min_length=1)]
    seeds: Annotated[tuple[Seed, ...], Field(min_length=1)]
    baseline: Label | None = None

    @field_validator("scenarios", mode="before")
    @classmethod
    def _scenarios_may_be_names(cls, entries: Any) -> Any:
        if not isinstance(entries, list):
            return entries
        return [{"paper" if e.upper() in PAPER_CASES else "file": e} if isinstance(e, str) else e for e in entries]

    @field_validator("algorithms", mode="before")
    @classmethod
    def _algorithms_may_be_names(cls, entries: Any) -> Any:
        return (
            [{"algorithm": e} if isinstance(e, str) else e for e in entries] if isinstance(entries, list) else entries
        )

    @field_validator("seeds", mode="before")
    @classmethod
    def _seeds_may_be_a_count(cls, seeds: Any) -> Any:
        if type(seeds) is int and 1 <= seeds <= MAX_RUNS:
            return list(range(seeds))
        if not isinstance(seeds, list) or any(isinstance(seed, bool) for seed in seeds):
            raise ValueError(f"give a count from 1 to {MAX_RUNS:,}, or a list of whole numbers such as [3, 7]")
        return seeds

    @field_validator("seeds")
    @classmethod
    def _seeds_are_distinct(cls, seeds: tuple[int, ...]) -> tuple[int, ...]:
        ((seed, count),) = Counter(seeds).most_common(1)
        if count > 1:
            raise ValueError(f"{seed} is listed more than once; list each seed once")
        return seeds


def find_spec(name: str) -> Path:
    """A file, or else the ready spec of that name."""
    ready = {path.stem: path for path in sorted(_READY.glob("*.toml"))}
    if name in ready and not Path(name).is_file():  # A folder of that name may well be the output.
        return ready[name]
    if not Path(name).exists():
        hint = f"Did you mean {show(meant)}?" if (meant := nearest(name, ready, 0.7)) else ""
        raise InputError(f"{name}: there is no such file, and the ready specs are {', '.join(ready)}. {hint}".rstrip())
    return Path(name)


def load_spec(path: Path) -> Spec:
    try:
        return Spec.from_dict(tomllib.loads(read_text(path)), str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}. Correct it there.") from None
