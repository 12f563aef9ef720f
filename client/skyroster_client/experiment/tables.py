"""An experiment's CSV files and its page of tables."""

import csv
import io
import json
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict

from tabulate import tabulate

from skyroster_client.experiment.design import Design, Run
from skyroster_client.experiment.folder import Record
from skyroster_client.experiment.summary import SIGNIFICANCE, Cell, Cells, seeds_in_words

_STATISTICS = (
    *("simple_done", "simple_total", "compound_done", "compound_total"),
    *("iterations", "moves", "first_plan_s", "search_s", "total_s", "stopped_by"),
)
_RUN_COLUMNS = (
    *("scenario", "name", "algorithm", "settings", "seed", "value", "upper_bound"),
    *(*_STATISTICS, "cpu_s", "run", "warnings", "error"),
)
_MOST_COLUMNS = 6
_MOST_NOTES = 20


def runs_csv(records: dict[Run, Record]) -> str:
    return _csv(_RUN_COLUMNS, (_run_row(run, record) for run, record in records.items()))


def _run_row(run: Run, record: Record) -> dict[str, object]:
    row: dict[str, object] = {
        "scenario": run.case.name,
        "name": run.variant.name,
        "algorithm": run.variant.options.algorithm,
        "settings": json.dumps(run.variant.given),
        "seed": run.seed,
        "run": run.key,
    }
    if record.error:
        return row | {"error": record.error}
    row |= {"value": record.value, "upper_bound": record.upper_bound, "cpu_s": record.cpu_s}
    return row | {"warnings": " ".join(record.warnings)} | record.statistics.model_dump(include=set(_STATISTICS))


def summary_csv(design: Design, cells: Cells) -> str:
    rows = [
        {"scenario": case.name, "name": variant.name} | _summary_row(cells[case, variant])
        for case in design.cases
        for variant in design.variants
    ]
    return _csv(rows[0], rows)


def _summary_row(cell: Cell) -> dict[str, object]:
    values = cell.figures("value").tolist()
    row: dict[str, object] = {"seeds": len(values), "value": cell.mean("value"), "value_sd": cell.deviation}
    row |= {"value_min": min(values, default=None), "value_max": max(values, default=None)}
    row |= {"done_percent": cell.done_percent}
    row |= {name: cell.mean(name) for name in ("simple_done", "compound_done", "total_s", "cpu_s")}
    return row | {f"difference_{k}" if k == "percent" else k: v for k, v in asdict(cell.difference).items()}


def _csv(columns: Iterable[str], rows: Iterable[dict[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {k: ("" if math.isnan(v) else f"{v:.12g}") if isinstance(v, float) else v for k, v in row.items()}
        )
    return text.getvalue()


def page(design: Design, cells: Cells, records: dict[Run, Record]) -> str:
    sections = [
        f"# {design.title}",
        f"Means over {seeds_in_words(cells)}.",
        "## Value\n\nMean ± standard deviation.",
        value_table(design, cells),
        f"## Difference from {design.baseline.name}",
        f"A star marks p < {SIGNIFICANCE} in a two-sided t-test, paired by seed, with Holm's correction by scenario.",
        _table(design, cells, _difference),
        "## Requests done\n\nPer cent / simple / compound.",
        _table(design, cells, _done),
        "## Time\n\nSeconds by the clock / of CPU, for one run.",
        _table(design, cells, _time),
        *_notes("Failed runs", [f"{run}: {record.error}" for run, record in records.items() if record.error]),
    ]
    return "\n\n".join([*sections, *_notes("Warnings", _warnings(records))]) + "\n"


def _warnings(records: dict[Run, Record]) -> list[str]:
    """One line for each kind, however its counts differ from seed to seed."""
    kinds = defaultdict(list)
    for run, record in records.items():
        for text in record.warnings:
            kinds[run.case.name, run.variant.name, re.sub(r"\d[\d,]*", "", text)].append(text)
    return [f"{case}, {name}, {len(texts)}×, such as: {texts[0]}" for (case, name, _), texts in kinds.items()]


def value_table(design: Design, cells: Cells) -> str:
    return _table(design, cells, _value)


def _value(cell: Cell) -> str:
    mean = cell.mean("value")
    digits = max(0, 4 - math.floor(math.log10(mean))) if mean > 0 else 0
    return f"{mean:,.{digits}f}" + ("" if math.isnan(cell.deviation) else f" ± {cell.deviation:,.{digits}f}")


def _difference(cell: Cell) -> str:
    percent, p = cell.difference.percent, cell.difference.p_holm
    if math.isnan(percent):
        return "-"
    if math.isnan(p):
        return "0" if percent == 0 else f"{percent:+.2f}%"
    return f"{percent:+.2f}%{'*' * cell.difference.significant} (p {'< 0.001' if p < 0.001 else f'= {p:.3f}'})"


def _done(cell: Cell) -> str:
    return f"{_fixed(cell.done_percent, 1)} / {cell.mean('simple_done'):,.0f} / {cell.mean('compound_done'):,.0f}"


def _time(cell: Cell) -> str:
    return f"{cell.mean('total_s'):.2f} / {_fixed(cell.mean('cpu_s'), 2)}"


def _fixed(number: float, digits: int) -> str:
    return "-" if math.isnan(number) else f"{number:.{digits}f}"


def _table(design: Design, cells: Cells, text: Callable[[Cell], str]) -> str:
    """Markdown, lined up so that it also reads well as plain text."""
    rows = [["", *(variant.name for variant in design.variants)]]
    for case in design.cases:
        row = (cells[case, variant] for variant in design.variants)
        rows.append([case.name, *(text(cell) if cell.records else "-" for cell in row)])
    if len(design.variants) > max(_MOST_COLUMNS, len(design.cases)):
        rows = [list(column) for column in zip(*rows, strict=True)]
    titles, *body = ([entry.replace("|", "\\|") for entry in row] for row in rows)
    return tabulate(body, titles, "pipe", colalign=["left", *["right"] * (len(titles) - 1)], disable_numparse=True)


def _notes(title: str, notes: list[str]) -> Iterator[str]:
    if notes:
        rest = [f"{len(notes) - _MOST_NOTES:,} more are in runs.csv."] if len(notes) > _MOST_NOTES else []
        yield f"## {title}"
        yield "\n".join(f"- {note}" for note in notes[:_MOST_NOTES] + rest)
