"""Figures like the paper's 1, 2, 8, 9 and 10."""

import io
import math
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from skyroster.astro.orbits import Floats
from skyroster.model.scenario import Pairing
from skyroster_client.experiment.design import Case, Design, Variant
from skyroster_client.experiment.folder import Record
from skyroster_client.experiment.summary import Cells, seeds_in_words

_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "0.92",
    "legend.frameon": False,
    "text.parse_math": False,  # Names are the user's.
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#999999")
_DASHES = ("-", "--", ":", "-.")
_PANELS_ACROSS = 4
_MOST_SHOWN = 24
"""Scenarios, and variants. The tables hold them all."""
_SHARES = np.linspace(0, 1, 201)


def draw(design: Design, cells: Cells, gaps: dict[Case, list[float]]) -> dict[str, bytes]:
    """PNG files, by name."""
    cases, variants = design.cases[:_MOST_SHOWN], design.variants[:_MOST_SHOWN]
    paired = {case: gaps[case] for case in cases if gaps.get(case)}
    with matplotlib.rc_context(_STYLE):
        figures = {"convergence": _convergence(cases, variants, cells)}
        if len(variants) > 1:
            figures["differences"] = _differences(cases, variants, design.baseline, cells)
        if paired:
            figures |= {"gaps": _gaps(paired), "bonus": _bonus(list(paired))}
        return {f"{name}.png": _png(figure) for name, figure in figures.items()}


def _png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()


def _panels(cases: list[Case], height_in: float, *, share_y: bool) -> tuple[Figure, Iterator[tuple[Case, Axes]]]:
    across = min(len(cases), _PANELS_ACROSS)
    down = math.ceil(len(cases) / across)
    figure = Figure((max(6.5, 1 + 2.6 * across), 1 + height_in * down), layout="constrained")
    panels = figure.subplots(down, across, sharey=share_y, squeeze=False).ravel()
    for spare in panels[len(cases) :]:
        spare.remove()
    for case, axes in zip(cases, panels, strict=False):
        axes.set_title(case.name)
    return figure, zip(cases, panels, strict=False)


def _line(axes: Axes, place: int, x: Floats | list[float], y: Floats | list[float], label: str) -> None:
    dashes, colour = divmod(place, len(_COLOURS))
    axes.plot(x, y, color=_COLOURS[colour], linestyle=_DASHES[dashes % len(_DASHES)], linewidth=1.4, label=label)


def _climb(record: Record) -> Floats:
    """The best value at each share of the budget. A search that stopped early keeps its last."""
    points = record.statistics.convergence
    if not points:
        return np.full(len(_SHARES), record.value)
    return np.interp(_SHARES, [point.fraction for point in points], [point.value for point in points])


def _convergence(cases: list[Case], variants: list[Variant], cells: Cells) -> Figure:
    figure, panels = _panels(cases, 2.3, share_y=False)
    for case, axes in panels:
        for place, variant in enumerate(variants):
            climbs = [_climb(record) for record in cells[case, variant].records.values()]
            _line(axes, place, 100 * _SHARES, np.mean(climbs, axis=0) if climbs else _SHARES * math.nan, variant.name)
        axes.yaxis.set_major_formatter("{x:,.10g}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(f"Best value so far, mean of {seeds_in_words(cells)}")
    figure.supxlabel("Share of the iterations or of the time limit (%)", fontsize="medium")
    return figure


def _differences(cases: list[Case], variants: list[Variant], baseline: Variant, cells: Cells) -> Figure:
    groups = list(dict.fromkeys(variant.group for variant in variants))
    variants = sorted(variants, key=lambda variant: groups.index(variant.group))
    rows = [place + 0.6 * groups.index(variant.group) for place, variant in enumerate(variants)]
    figure, panels = _panels(cases, 0.5 + 0.22 * len(variants), share_y=True)
    for case, axes in panels:
        axes.axvline(0, color="0.4", linewidth=0.8)
        for row, variant in zip(rows, variants, strict=True):
            difference, colour = cells[case, variant].difference, _COLOURS[groups.index(variant.group) % len(_COLOURS)]
            fill = colour if difference.significant else "white"
            axes.errorbar(
                difference.percent, row, xerr=difference.margin_percent, fmt="o", color=colour, mfc=fill, ms=5
            )
        axes.set_yticks(rows, [variant.name for variant in variants])
        axes.set_ylim(rows[-1] + 0.7, -0.7)
    figure.suptitle(f"Value against {baseline.name}, {seeds_in_words(cells)}")
    figure.supxlabel("Difference (%), with its 95% interval; filled where significant", fontsize="medium")
    return figure


def _single(title: str, x_label: str, y_label: str) -> tuple[Figure, Axes]:
    figure = Figure((5, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label)
    return figure, axes


def _gaps(gaps: dict[Case, list[float]]) -> Figure:
    figure, axes = _single(
        "Gaps on offer", "Time between the openings of a pair's windows (s)", "Pairs, cumulative (%)"
    )
    for place, (case, percentiles) in enumerate(gaps.items()):
        _line(axes, place, percentiles, np.linspace(0, 100, len(percentiles)), case.name)
    axes.set(xlim=0, ylim=(0, 100))
    axes.legend(loc="lower right", ncols=math.ceil(len(gaps) / 4))
    return figure


def _bonus(cases: list[Case]) -> Figure:
    figure, axes = _single("Bonus for a short gap", "Time between the starts of the two looks (s)", "Factor")
    pairings = {case.scenario.pairing: case.name for case in reversed(cases)}
    for place, (pairing, name) in enumerate(pairings.items()):
        tiers = [tier for tier in pairing.bonus if tier.from_s <= pairing.max_gap_s]
        edges_s = np.repeat([*(tier.from_s for tier in tiers), pairing.max_gap_s], 2)[1:-1]
        _line(
            axes, place, edges_s, np.repeat([tier.factor for tier in tiers], 2), name if len(pairings) > 1 else "Tiers"
        )
    if Pairing() in pairings:
        gaps_s = np.linspace(0, Pairing().max_gap_s, 200)
        _line(
            axes,
            len(pairings),
            gaps_s,
            0.9 * np.exp(-0.0033 * gaps_s) + 1.1,
            "The paper's fit, 0.9 exp(−0.0033 t) + 1.1",
        )
    axes.set_xlim(0)
    axes.legend(loc="upper right")
    return figure
