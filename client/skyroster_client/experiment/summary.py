"""Means, spreads and paired tests: one cell for each scenario and variant."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from skyroster.astro.orbits import Floats
from skyroster_client.experiment.design import Case, Design, Run, Variant
from skyroster_client.experiment.folder import Record

SIGNIFICANCE = 0.05

_ROUNDING = 1e-12


@dataclass
class Difference:
    """Against the baseline, over the seeds that both have. NaN stands for what cannot be computed."""

    percent: float = math.nan
    margin_percent: float = math.nan
    """Half the width of its 95% confidence interval."""
    p_t: float = math.nan
    p_wilcoxon: float = math.nan
    p_holm: float = math.nan
    """`p_t`, corrected for the number of variants tested on the scenario."""

    @property
    def significant(self) -> bool:
        return self.p_holm < SIGNIFICANCE


@dataclass
class Cell:
    records: dict[int, Record] = field(default_factory=dict)
    """By seed, without those that failed."""
    difference: Difference = field(default_factory=Difference)

    def figures(self, name: str) -> Floats:
        """A field of each record, or of its statistics."""
        owners = [record if name in Record.model_fields else record.statistics for record in self.records.values()]
        return np.array([getattr(owner, name) for owner in owners], float)

    def mean(self, name: str) -> float:
        return float(self.figures(name).mean()) if self.records else math.nan

    @property
    def deviation(self) -> float:
        return float(self.figures("value").std(ddof=1)) if len(self.records) > 1 else math.nan

    @property
    def done_percent(self) -> float:
        total = self.mean("simple_total") + self.mean("compound_total")
        return 100 * (self.mean("simple_done") + self.mean("compound_done")) / total if total else math.nan


Cells = dict[tuple[Case, Variant], Cell]


def summarise(design: Design, records: dict[Run, Record]) -> Cells:
    cells: Cells = defaultdict(Cell)
    for run, record in records.items():
        if not record.error:
            cells[run.case, run.variant].records[run.seed] = record
    for case in design.cases:
        baseline, row = cells[case, design.baseline], [cells[case, variant] for variant in design.variants]
        for cell in row:
            seeds = [seed for seed in cell.records if seed in baseline.records]
            cell.difference = compare(*(np.array([each.records[s].value for s in seeds]) for each in (cell, baseline)))
        correct_by_holm([cell.difference for cell in row])
    return dict(cells)


def seeds_in_words(cells: Cells) -> str:
    counts = [len(cell.records) for cell in cells.values()]
    least = f"{min(counts)} to " if min(counts) < max(counts) else ""
    return f"{least}{max(counts)} seed{'' if max(counts) == 1 else 's'}"


def compare(values: Floats, baseline: Floats) -> Difference:
    """Two-sided tests of values paired by seed."""
    if not baseline.any():
        return Difference()
    gains = 100 * (values - baseline) / baseline.mean()
    gains[np.abs(gains) < 100 * _ROUNDING] = 0  # Equal plans may sum their values in different orders.
    percent = float(gains.mean())
    if len(gains) < 2 or not gains.any():
        return Difference(percent)
    error, student = float(stats.sem(gains)), stats.t(len(gains) - 1)
    p_t = 2 * float(student.sf(abs(percent) / error)) if error else 0.0
    margin = error * float(student.ppf(1 - SIGNIFICANCE / 2))
    return Difference(percent, margin, p_t, float(stats.wilcoxon(gains[gains != 0]).pvalue))


def correct_by_holm(differences: list[Difference]) -> None:
    tested = sorted((each for each in differences if not math.isnan(each.p_t)), key=lambda each: each.p_t)
    floor = 0.0
    for rank, difference in enumerate(tested):
        floor = difference.p_holm = min(1.0, max(floor, difference.p_t * (len(tested) - rank)))
