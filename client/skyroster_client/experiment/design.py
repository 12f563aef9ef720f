"""The runs that a spec asks for. Everything that can be wrong with it is found here, before any of them starts."""

import hashlib
import itertools
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from skyroster import InputError, Scenario, __version__
from skyroster.io.paper_cases import paper_case
from skyroster.model.faults import listing, show
from skyroster.model.options import DEFAULT_TIME_LIMIT_S, Options
from skyroster.model.plan import Settings
from skyroster_client.experiment.spec import MAX_RUNS, AlgorithmEntry, Limits, ScenarioEntry, load_spec
from skyroster_coordinator.algorithms import ALGORITHMS


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    scenario: Scenario

    @cached_property
    def digest(self) -> str:
        return self.scenario.digest()


@dataclass(frozen=True, eq=False)
class Variant:
    """An algorithm with all its settings and limits spelt out."""

    name: str
    group: str
    options: Options
    given: Settings
    """The settings that the spec names."""


@dataclass(frozen=True)
class Run:
    case: Case
    variant: Variant
    seed: int

    @property
    def options(self) -> Options:
        return self.variant.options.model_copy(update={"seed": self.seed})

    @cached_property
    def key(self) -> str:
        """Of all that decides its result. Equal runs are made once, and an edited spec never meets a stale one."""
        content = json.dumps([__version__, self.case.digest, self.options.to_dict()], sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:20]

    def __str__(self) -> str:
        return f"{self.case.name}, {self.variant.name}, seed {self.seed}"


@dataclass(frozen=True)
class Design:
    title: str
    cases: list[Case]
    variants: list[Variant]
    seeds: tuple[int, ...]
    baseline: Variant

    @cached_property
    def runs(self) -> list[Run]:
        """Seed by seed, so that an experiment cut short has whole seeds."""
        return [Run(case, variant, seed) for seed in self.seeds for case in self.cases for variant in self.variants]

    @classmethod
    def load(cls, path: Path, seeds: int | None = None) -> "Design":
        """`seeds` replaces the spec's by that many."""
        spec = load_spec(path)
        combinations = sum(math.prod(map(len, entry.grid.values())) for entry in spec.algorithms)
        if (runs := len(spec.scenarios) * combinations * (seeds or len(spec.seeds))) > MAX_RUNS:
            raise InputError(f"{path}: it has {runs:,} runs, and the limit is {MAX_RUNS:,}. Split it.")
        variants = [
            variant
            for k, entry in enumerate(spec.algorithms)
            for variant in _variants(entry, spec, f"{path}: algorithms[{k}]")
        ]
        names = [variant.name for variant in variants]
        _refuse_repeats(names, f"{path}: algorithms")
        if spec.baseline and spec.baseline not in names:
            raise InputError(
                f"{path}: baseline: no algorithm is named {show(spec.baseline)}. Give one of {listing(names)}."
            )
        cases = [_case(entry, path.parent, f"{path}: scenarios[{k}]") for k, entry in enumerate(spec.scenarios)]
        _refuse_repeats([case.name for case in cases], f"{path}: scenarios")
        baseline = variants[names.index(spec.baseline or names[0])]
        return cls(spec.title or path.stem, cases, variants, tuple(range(seeds)) if seeds else spec.seeds, baseline)


def _case(entry: ScenarioEntry, folder: Path, place: str) -> Case:
    try:
        if entry.paper:
            name = entry.paper.upper() + (f"-{entry.seed}" if entry.seed else "")
            return Case(entry.name or name, paper_case(entry.paper, entry.seed or 0))
        assert entry.file
        return Case(entry.name or Path(entry.file).stem, Scenario.load(folder / entry.file))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _variants(entry: AlgorithmEntry, usual: Limits, place: str) -> Iterator[Variant]:
    kind = ALGORITHMS[entry.algorithm]
    limits = entry if entry.iterations or entry.time_limit_s else usual
    iterations, time_limit_s = limits.iterations, limits.time_limit_s
    if not (iterations or time_limit_s):
        iterations, time_limit_s = kind.default_iterations, None if kind.default_iterations else DEFAULT_TIME_LIMIT_S
    for values in itertools.product(*entry.grid.values()):
        varied = dict(zip(entry.grid, values, strict=True))
        given = entry.settings | varied
        settings = kind.Settings.from_dict(given, f"{place}: settings of {entry.algorithm}").to_dict()
        options = Options(
            algorithm=entry.algorithm, iterations=iterations, time_limit_s=time_limit_s, settings=settings
        )
        name = " ".join(
            [entry.name or entry.algorithm, *(f"{key}={json.dumps(value)}" for key, value in varied.items())]
        )
        yield Variant(name, entry.group or "", options, given)


def _refuse_repeats(names: list[str], place: str) -> None:
    ((name, count),) = Counter(names).most_common(1)
    if count > 1:
        raise InputError(f"{place}: {count} are named {show(name)}. Give each a `name` of its own.")
