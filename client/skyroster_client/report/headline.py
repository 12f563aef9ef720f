"""The top of the page, as plain HTML that needs no script."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import escape

from skyroster import Plan, Scenario, Verdict
from skyroster.io.outcomes import Outcomes, kind_of
from skyroster_client.summary import figures
from skyroster_client.wording import REASONS, amount, at_most, counted, gap_percent, is_optimal

_MOST_NOTICES = 20


def subtitle(scenario: Scenario, plan: Plan) -> str:
    start, end = scenario.horizon.start, scenario.horizon.end
    parts = [f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC", counted(len(scenario.satellites), "satellite")]
    payloads = Counter(satellite.payload.casefold() for satellite in scenario.satellites)
    if 1 < len(payloads) <= 5:
        parts[-1] += f" ({', '.join(f'{count} {payload}' for payload, count in payloads.most_common())})"
    if scenario.stations:
        parts.append(counted(len(scenario.stations), "station"))
    if plan.frozen_before:
        parts.append(f"replanned from {plan.frozen_before:%Y-%m-%d %H:%M}")
    return " ".join(f"<span>{escape(part)}</span>" for part in parts)


def tiles(outcomes: Outcomes, verdict: Verdict) -> str:
    """One row on value and requests, and one on operations if the scenario has any."""
    operations = [_tile(each.label, each.number, *each.notes, out_of=each.noun) for each in figures(outcomes)]
    return _row(_on_value(outcomes, verdict)) + (_row(operations) if operations else "")


def _row(each: Iterable[str]) -> str:
    return f'<div class="tiles">{"".join(each)}</div>'


def _on_value(outcomes: Outcomes, verdict: Verdict) -> Iterator[str]:
    scenario, plan, earned = outcomes.scenario, outcomes.plan, outcomes.earned
    yield _tile("Value", amount(verdict.value), f"from {counted(len(plan.observations), 'look')}")

    if plan.gap is None or plan.upper_bound is None or not verdict:
        yield _tile("Proved gap", "–", "this plan carries no bound" if verdict else "none for an invalid plan")
    elif is_optimal(plan):
        yield _tile("Proved gap", "Optimal", "no plan can earn more")
    else:
        note = f"the best possible is at most {at_most(plan.upper_bound)}"
        yield _tile("Proved gap", f"≤ {gap_percent(plan.gap)}", note)

    asked = Counter(map(kind_of, scenario.requests))
    done = Counter(kind_of(outcomes.requests[id_]) for id_ in earned)
    shares = [f"{done[kind]:,} of {count:,} {kind}" for kind, count in asked.most_common()]
    yield _tile("Requests done", f"{done.total():,}", *shares, out_of=f"of {asked.total():,}")

    reasons = Counter(each.reason for each in plan.unplanned if each.request_id not in earned)
    why = [f"{count:,} {REASONS[reason]}" for reason, count in reasons.most_common()]
    if required := sum(request.required and request.id not in earned for request in scenario.requests):
        why.append(f"{required:,} of them required")
    yield _tile("Left out", f"{asked.total() - done.total():,}", *why)


def _tile(label: str, figure: str, *notes: str, out_of: str = "") -> str:
    note = " ".join(f"<span>{each}</span>" for each in notes)
    headline = f"<strong>{figure} <small>{out_of}</small></strong>"
    return f'<div class="tile"><h2>{label}</h2>{headline}<p class="parts">{note}</p></div>'


def notice(kind: str, sentences: Sequence[str]) -> str:
    if not sentences:
        return ""
    shown = list(sentences[:_MOST_NOTICES])
    if len(sentences) > len(shown):
        shown.append(f"… and {len(sentences) - len(shown):,} more.")
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in shown)
    state = " open" if kind == "violation" or len(sentences) <= 3 else ""
    heading = f"<summary>{counted(len(sentences), kind)}</summary>"
    return f'<details class="notice {kind}"{state}>{heading}<ul>{items}</ul></details>'
