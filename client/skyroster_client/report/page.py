"""The page itself: the headline as plain HTML, then the data and the scripts."""

import json
from collections.abc import Iterable
from datetime import datetime
from html import escape
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

from skyroster import Opportunities, Plan, Scenario, Verdict, __version__
from skyroster.check import verdict as judge
from skyroster.files import StrPath, write_atomically
from skyroster.io.outcomes import Outcomes
from skyroster_client.report.data import page_data
from skyroster_client.report.headline import notice, subtitle, tiles
from skyroster_client.wording import counted

_SCRIPTS = (
    *("model", "words", "elements", "plots"),
    *("map-view", "map-paint", "map-controls", "timeline-traces", "timeline", "details"),
    *("table", "plan-tables", "load-tables", "curves", "charts", "main"),
)


def write_report(scenario: Scenario, plan: Plan, path: StrPath, windows: Iterable[Opportunities] = ()) -> Verdict:
    """An invalid plan is drawn too, beneath a list of its violations.

    `windows` holds the opportunities of any requests that are left out, which the page then shows with what took them.
    """
    outcomes = Outcomes(scenario, plan)
    verdict = judge(scenario, plan, [outcomes.survey])

    def elapsed_s(time: datetime) -> float:
        seconds = (time - scenario.horizon.start).total_seconds()
        return int(seconds) if seconds.is_integer() else seconds

    data = json.dumps(page_data(outcomes, windows), separators=(",", ":"), allow_nan=False, default=elapsed_s)
    page = Template(_asset("page.html")).substitute(
        title=escape(scenario.name or "Imaging plan"),
        subtitle=subtitle(scenario, plan),
        verdict="valid" if verdict else "invalid",
        verdict_text="Checked from the orbits" if verdict else "Invalid plan",
        tiles=tiles(outcomes, verdict),
        notices=notice("violation", verdict.violations) + notice("warning", plan.warnings),
        provenance=escape(_provenance(plan)),
        version=__version__,
        style=_asset("style.css"),
        data=data.replace("<", "\\u003c"),  # No name can then close the script element.
        plotly=get_plotlyjs(),
        scripts="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )
    write_atomically(path, page)
    return verdict


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _provenance(plan: Plan) -> str:
    made = plan.provenance
    if not made or not made.algorithm:
        return "The plan does not say how it was made."
    text = f"Planned by {made.algorithm} with seed {made.seed}"
    if run := plan.statistics:
        text += f", in {run.total_s:.1f} s on {counted(run.workers, 'worker')}"
    return text + (f", for the scenario with digest {made.scenario_digest[:12]}." if made.scenario_digest else ".")
