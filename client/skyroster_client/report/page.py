"""The page itself: the headline as plain HTML, then the data and the scripts."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

from skyroster import Plan, Scenario, Verdict, __version__, check
from skyroster.check import audit
from skyroster.files import StrPath, write_atomically
from skyroster_client.report.data import page_data
from skyroster_client.wording import REASONS, amount, at_most, counted, gap_percent, is_optimal

_SCRIPTS = ("model.js", "plots.js", "map.js", "timeline.js", "details.js", "charts.js", "tables.js", "main.js")
_MOST_NOTICES = 20


def write_report(scenario: Scenario, plan: Plan, path: StrPath) -> Verdict:
    """An invalid plan is drawn too, beneath a list of its violations."""
    verdict, earned = check(scenario, plan), audit(scenario, plan).earned
    data = json.dumps(page_data(scenario, plan, earned), separators=(",", ":"), allow_nan=False)
    page = Template(_asset("page.html")).substitute(
        title=escape(scenario.name or "Imaging plan"),
        subtitle=_subtitle(scenario, plan),
        verdict="valid" if verdict else "invalid",
        verdict_text="Checked from the orbits" if verdict else "Invalid plan",
        tiles="\n".join(_tiles(scenario, plan, verdict, earned)),
        notices=_notice("violation", verdict.violations) + _notice("warning", plan.warnings),
        provenance=escape(_provenance(plan)),
        version=__version__,
        style=_asset("style.css"),
        data=data.replace("<", "\\u003c"),  # No name can then close the script element.
        plotly=get_plotlyjs(),
        scripts="\n".join(map(_asset, _SCRIPTS)),
    )
    write_atomically(path, page)
    return verdict


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _subtitle(scenario: Scenario, plan: Plan) -> str:
    start, end = scenario.horizon.start, scenario.horizon.end
    parts = [f"{start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC", counted(len(scenario.satellites), "satellite")]
    payloads = Counter(satellite.payload.casefold() for satellite in scenario.satellites)
    if 1 < len(payloads) <= 5:
        parts[-1] += f" ({', '.join(f'{count} {payload}' for payload, count in payloads.most_common())})"
    if plan.frozen_before:
        parts.append(f"replanned from {plan.frozen_before:%Y-%m-%d %H:%M}")
    return " ".join(f"<span>{escape(part)}</span>" for part in parts)


def _tiles(scenario: Scenario, plan: Plan, verdict: Verdict, earned: dict[str, float]) -> Iterator[str]:
    yield _tile("Value", amount(verdict.value), f"from {counted(len(plan.observations), 'look')}")

    if plan.gap is None or plan.upper_bound is None or not verdict:
        yield _tile("Proved gap", "–", "this plan carries no bound" if verdict else "none for an invalid plan")
    elif is_optimal(plan):
        yield _tile("Proved gap", "Optimal", "no plan can earn more")
    else:
        note = f"the best possible is at most {at_most(plan.upper_bound)}"
        yield _tile("Proved gap", f"≤ {gap_percent(plan.gap)}", note)

    asked = Counter(request.compound for request in scenario.requests)
    done = Counter(request.compound for request in scenario.requests if request.id in earned)
    kinds = {False: "simple", True: "compound"}
    shares = [f"{done[key]:,} of {asked[key]:,} {kind}" for key, kind in kinds.items() if asked[key]]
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


def _notice(kind: str, sentences: Sequence[str]) -> str:
    if not sentences:
        return ""
    shown = list(sentences[:_MOST_NOTICES])
    if len(sentences) > len(shown):
        shown.append(f"… and {len(sentences) - len(shown):,} more.")
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in shown)
    state = " open" if kind == "violation" or len(sentences) <= 3 else ""
    heading = f"<summary>{counted(len(sentences), kind)}</summary>"
    return f'<details class="notice {kind}"{state}>{heading}<ul>{items}</ul></details>'


def _provenance(plan: Plan) -> str:
    made = plan.provenance
    if not made or not made.algorithm:
        return "The plan does not say how it was made."
    text = f"Planned by {made.algorithm} with seed {made.seed}"
    if run := plan.statistics:
        text += f", in {run.total_s:.1f} s on {counted(run.workers, 'worker')}"
    return text + (f", for the scenario with digest {made.scenario_digest[:12]}." if made.scenario_digest else ".")
