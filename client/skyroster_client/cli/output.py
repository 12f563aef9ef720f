"""What a person sees while a search runs, and when it ends."""

import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from skyroster import Plan, Progress, Request, Scenario
from skyroster.io.outcomes import Outcomes
from skyroster.model.plan import Changes
from skyroster_client.cli.common import warn
from skyroster_client.summary import Figure, area_shares, delivery, figures, has_figures
from skyroster_client.wording import REASONS, amount, counted, gap_percent, is_optimal, share_percent

_MOST_IDS = 8
_MOST_REQUIRED = 20
_MOST_AREAS = 200
_LINE_WIDTH = 100
_ENDINGS = {"interrupt": ", stopped early", "converged": ", until nothing more could be gained"}


@contextmanager
def progress_bar(title: str = "Planning") -> Iterator[Callable[[Progress], None]]:
    """Yields an `on_progress` function. The bar is drawn only on a terminal, and is wiped at the end."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return

    from tqdm import tqdm

    with ExitStack() as stack:
        bar = None

        def show(progress: Progress) -> None:
            nonlocal bar
            if bar is None:  # Not before now, so that start-up messages get lines of their own.
                layout = title + " {percentage:3.0f}% |{bar}| {desc}"
                bar = stack.enter_context(tqdm(total=1, bar_format=layout, leave=False, dynamic_ncols=True))
            figures = [f"{progress.elapsed_s:.0f} s"]
            if progress.value or progress.upper_bound is None:
                figures.append(f"best {amount(progress.value)}")
            if progress.upper_bound is not None:
                figures.append(f"bound {amount(progress.upper_bound)}")
            bar.n = min(1.0, max(0.0, progress.fraction))
            bar.set_description_str(", ".join(figures))

        yield show


def print_summary(plan: Plan, scenario: Scenario | None = None) -> None:
    """The plan's warnings go to standard error. Only with the scenario are data, cloud, areas and names told."""
    warn(plan.warnings)
    for label, text in _summary(plan, scenario):
        print(f"{label:<10}{text}")


def _summary(plan: Plan, scenario: Scenario | None) -> Iterator[tuple[str, str]]:
    yield "Value", amount(plan.value) + _proof(plan)
    looks = counted(len(plan.observations), "look")
    if run := plan.statistics:
        kinds = {"simple": (run.simple_done, run.simple_total), "compound": (run.compound_done, run.compound_total)}
        shares = " and ".join(f"{done:,} of {total:,} {kind}" for kind, (done, total) in kinds.items() if total)
        yield "Done", f"{shares or 'no'} requests, in {looks}"
    else:
        yield "Done", looks
    if reasons := Counter(unplanned.reason for unplanned in plan.unplanned):
        yield "Left out", ", ".join(f"{count:,} {REASONS[reason]}" for reason, count in reasons.most_common())
    yield from _operations(plan, scenario)
    if plan.changes:
        yield from _changes(plan.changes, scenario)
    if scenario:
        yield from _required_left_out(plan, scenario)
    if run:
        yield "Time", f"{run.total_s:.1f} s{_ENDINGS.get(run.stopped_by or '', '')}"


def _proof(plan: Plan) -> str:
    if plan.gap is None:
        return ""
    if is_optimal(plan):
        return ": the plan is optimal"
    return f", within {gap_percent(plan.gap)} of the best possible"


def _operations(plan: Plan, scenario: Scenario | None) -> Iterator[tuple[str, str]]:
    if scenario is None:
        if plan.contacts:
            yield "Contacts", f"{len(plan.contacts):,}"
        waits_s = [(x.delivered - x.end).total_seconds() for x in plan.observations if x.delivered and not x.failed]
        yield from map(_phrase, delivery(waits_s))
    elif has_figures(scenario):
        outcomes = Outcomes(scenario, plan)
        yield from map(_phrase, figures(outcomes))
        yield from (("", line) for line in _area_lines(area_shares(outcomes)))


def _phrase(figure: Figure) -> tuple[str, str]:
    return figure.label, ", ".join([f"{figure.number} {figure.noun}".rstrip(), *figure.notes])


def _area_lines(shares: dict[str, float]) -> list[str]:
    """The best covered come first. Non-breaking spaces keep an area on one line with its share."""
    ranked = sorted(shares, key=lambda area: -shares[area])
    entries = [f"{area} {share_percent(shares[area])}".replace(" ", "\xa0") for area in ranked[:_MOST_AREAS]]
    if len(ranked) > _MOST_AREAS:
        entries.append(f"and {len(ranked) - _MOST_AREAS:,} more, which the report lists")
    lines = textwrap.wrap(", ".join(entries), _LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\xa0", " ") for line in lines]


def _changes(changes: Changes, scenario: Scenario | None) -> Iterator[tuple[str, str]]:
    names = {request.id: _named(request) for request in scenario.requests} if scenario else {}
    for label, ids in (("Added", changes.added), ("Dropped", changes.dropped), ("Moved", changes.moved)):
        yield label, _listed([names.get(id_, id_) for id_ in ids])
    if changes.contacts_added or changes.contacts_dropped:
        yield "Contacts", f"{len(changes.contacts_added):,} added, {len(changes.contacts_dropped):,} dropped"


def _named(request: Request) -> str:
    return f"{request.name} [{request.id}]" if request.name and request.name != request.id else request.id


def _listed(ids: Sequence[str]) -> str:
    if not ids:
        return "none"
    return f"{len(ids):,}: {', '.join(ids[:_MOST_IDS])}{', ...' if len(ids) > _MOST_IDS else ''}"


def _required_left_out(plan: Plan, scenario: Scenario) -> Iterator[tuple[str, str]]:
    required = {request.id: _named(request) for request in scenario.requests if request.required}
    missed = [unplanned for unplanned in plan.unplanned if unplanned.request_id in required]
    for each in missed[:_MOST_REQUIRED]:
        yield "Required", f"{required[each.request_id]} is left out ({REASONS[each.reason]}). {each.detail}".rstrip()
    if len(missed) > _MOST_REQUIRED:
        yield "Required", f"{len(missed) - _MOST_REQUIRED:,} more are left out: see `unplanned` in the plan."
